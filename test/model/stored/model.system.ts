/** A longer run. MODEL_SEED picks other seeds, and MODEL_SCALE=200 makes it over a million calls. */
import { testRuns } from './runs';

jest.setTimeout(0x7fffffff);
const [first, scale] = [Number(process.env.MODEL_SEED ?? 1000), Number(process.env.MODEL_SCALE ?? 8)];

testRuns(
  [
    ['memory-disk', 'service,places', 2500],
    ['memory-s3', 'service,places', 1000],
    ['memory-disk', 'vault', 1000],
    ['memory-s3', 'vault', 500],
  ],
  first,
  scale,
);

// These take a thousand times as long for each call, so their number stays the same.
testRuns(
  [
    ['directory', 'service,places', 1500],
    ['directory', 'grpc,rest,places', 400],
    ['directory', 'library,command', 80],
    ['peer', 'library,service,places', 250],
    ['s3', 'service,places', 250],
  ],
  first,
);
