import { testRuns } from './runs';

testRuns(
  [
    ['memory-disk', 'service,places', 2000],
    ['memory-disk', 'vault', 1000],
    ['directory', 'service,places', 100],
  ],
  0,
);
