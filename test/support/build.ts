/** The build under test: this checkout's, or the dist folder that TEST_DIST names, such as that of a release. */
import { createRequire } from 'node:module';
import path from 'node:path';

export const DIST = path.resolve(process.env.TEST_DIST ?? path.join(__dirname, '../../dist'));
export const MAIN = path.join(DIST, 'cli/main.js');

/** One of its modules. */
export const built = (name) => createRequire(__filename)(path.join(DIST, name));
export const library = built('index.js');
