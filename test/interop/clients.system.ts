/**
 * Needs Go, Python, a JDK, Maven, and the tools that .ci/install-interop-tools installs.
 * The suites run as one file so that they share one installation of each client. Choose among them with jest's -t.
 */
// These register clean-ups, which must wait for the end of the file.
import './faulty-proxy';
import './programs';
import './relay';

describe.each(['lint', 'examples', 'calls', 'vaults', 'python', 'hdfs'])('%s:', (suite) => {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- a suite's hooks must fall inside its own block
  require(`./suites/${suite}`);
});
