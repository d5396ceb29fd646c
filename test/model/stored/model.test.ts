import { testRuns } from './runs';

testRuns(
  [
    ['memory-disk', 'service,places', 2500],
    ['directory', 'service,places', 150],
  ],
  0,
);
