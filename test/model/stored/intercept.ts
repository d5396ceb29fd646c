/** A wrapper round any store, which hands each of its calls to a function that may fail, hold or drop it. */

/**
 * @param around Given `{ name, key, location, traffic, store }` and the call itself, as a function. It answers in the
 * call's place.
 */
export function intercepted(inner, around) {
  const store = {
    name: inner.name,
    readOnly: inner.readOnly,
    readSize: inner.readSize,
    draftMemory: (options) => inner.draftMemory(options),
    file: (key, location, traffic) =>
      new File(inner.file(key, location, traffic), { store, around, traffic }, key),
    place: (key, location, traffic) =>
      new Place(inner.place(key, location, traffic), { store, around, traffic }, key),
  };
  return store;
}

class Named {
  constructor(inner, context, key) {
    this.inner = inner;
    this.context = context;
    this.key = key;
    this.store = context.store;
    this.location = inner.location;
  }

  call(name, work) {
    const { store, traffic, around } = this.context;
    return around({ name, key: this.key, location: this.location, traffic, store }, work);
  }
}

class File extends Named {
  probe(ends) {
    return this.call(ends?.head || ends?.tail ? 'peek' : 'probe', () => this.inner.probe(ends));
  }

  read(info, spans) {
    const name = spans.every(({ into }) => into.length <= 1) ? 'readByte' : 'read';
    return this.call(name, () => this.inner.read(info, spans));
  }

  draft(options) {
    const draft = this.inner.draft(options);
    return {
      file: this,
      write: (bytes) => draft.write(bytes),
      finish: (head) => this.call('finish', () => draft.finish(head)),
      equals: (file, info) => file.call('read', () => draft.equals(file.inner, info)),
      commit: (replacing) => this.call('commit', () => draft.commit(replacing)),
      discard: () => this.call('discard', () => draft.discard()),
    };
  }

  copyTo(info, other, replacing) {
    return other.call('copyTo', () => this.inner.copyTo(info, other.inner, replacing));
  }

  remove(info) {
    return this.call('remove', () => this.inner.remove(info));
  }

  sync() {
    return this.call('sync', () => this.inner.sync());
  }

  beside(suffix) {
    return new File(this.inner.beside(suffix), this.context, this.key + suffix);
  }

  within() {
    const { place, name } = this.inner.within();
    return { place: new Place(place, this.context, this.key.slice(0, -name.length - 1)), name };
  }

  unfollowed() {
    return new File(this.inner.unfollowed(), this.context, this.key);
  }
}

class Place extends Named {
  keyOf(key) {
    return this.key ? `${this.key}/${key}` : key;
  }

  file(key) {
    return new File(this.inner.file(key), this.context, this.keyOf(key));
  }

  place(key) {
    return new Place(this.inner.place(key), this.context, this.keyOf(key));
  }

  list(page) {
    return this.call('list', () => this.inner.list(page));
  }

  sweep() {
    return this.call('sweep', () => this.inner.sweep());
  }
}
