import { storeSuite } from '../../stores/suite';
import { intercepted } from './intercept';
import { MemoryStore } from './memory-store';

describe.each(['disk', 's3'])("the model's store with the manners of %s, through its wrapper", (manners) => {
  const store = new MemoryStore('m', manners);
  storeSuite(() => intercepted(store, (_, work) => work()), { large: 20_000 });
});
