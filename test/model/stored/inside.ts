/** Calls that are made in this process, on a store that the stage can come between. */
import { built } from '../../support/build';
import { codecOf, hasHeaders } from './editions';
import { intercepted } from './intercept';
import { listed, replyOf } from './ways';

const { fileInput, formatNamed, Objects, PlacesSite, Sites, StoredObject, Stores, Task } =
  built('objects/index.js');
const { boundsOf } = built('stripe/decode.js');
const ABILITIES = { canRace: true, canRemove: true, mishaps: true };

function storeOf(ground) {
  return (ground.store ??= new Stores([`m=${ground.url}`]).byName.get('m'));
}

function sitesOf(ground, around) {
  const stores = new Stores([]);
  stores.byName.set('m', intercepted(storeOf(ground), around));
  stores.direct.add('m');
  return new Sites(stores);
}

export const service = listed('service', (ground, around) => new Objects(sitesOf(ground, around)), ABILITIES);

const refusal = (objection) =>
  Object.assign(new Error(objection), { status: 'ALREADY_EXISTS', reason: 'OUTPUT_EXISTS' });

const rangeOf =
  (range) =>
  ({ settings }) => {
    const [offset, end] = boundsOf(range, settings.length);
    return { offset, length: end - offset };
  };

/** What the command line does for each command. */
const COMMANDS = {
  async encode({ to, source, force }, { siteOf, fileOf, task }) {
    const file = fileOf(source);
    const input = fileInput(file, (await file.probe()).info, task);
    const options = { codec: codecOf(to.code), name: 'source', stripeSize: to.k * to.unit };
    return new StoredObject(siteOf(to.places, to.format), task).write(input, {
      ...options,
      overwrite: force,
      mustBeNew: true,
    });
  },
  decode: ({ target, range }, { object, fileOf }) =>
    object.readInto(fileOf(target), { refusal, rangeOf: rangeOf(range) }),
  verify: (_, { object }) => object.check(),
  repair: ({ scrub, want }, { object }) => object.heal({ scrub, want }),
  convert: ({ to, edition, force }, { object, siteOf }) =>
    object.recode(async () => ({
      format: formatNamed(to.format),
      codec: codecOf(to.code),
      unit: to.format === edition.format ? undefined : to.unit,
      overwrite: force,
      site: () => siteOf(to.places, to.format),
    })),
  remove: (_, { object }) => object.remove(),
};

export const places = {
  name: 'places',
  ...ABILITIES,
  takes: ({ edition, to }) => [edition, to].every((it) => !it || hasHeaders(it)),
  isListed: () => false,
  family: () => 'command line',
  async perform(call, ground, around, signal) {
    const store = intercepted(storeOf(ground), around);
    const task = new Task({ signal, codecOf: async (code) => codecOf(code) });
    const siteOf = (keys, format = 'lrcd') =>
      new PlacesSite(
        keys.map((key) => store.place(key, `m/${key}`, task)),
        task,
        {},
        formatNamed(format),
      );
    const fileOf = (key) => store.file(key, `m/${key}`, task);
    const object = call.edition && new StoredObject(siteOf(call.places, call.edition.format), task);
    try {
      const { problems, verdict, written, kept, verified, failure } = await COMMANDS[call.kind](call, {
        object,
        siteOf,
        fileOf,
        task,
      });
      const status = verdict && (verdict.recoverable ? 'repairable' : 'lost');
      return {
        error: failure,
        reply: replyOf({ problems, status, verified, kept, written, repaired: written }),
      };
    } finally {
      task.end();
    }
  },
};
