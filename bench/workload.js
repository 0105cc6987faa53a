// The messages and subscribers of every row. They are written out one by one, since classes from one
// factory would share their code, and V8 would inline that one handler everywhere.

class Opened {
  path = 1;
}
class Saved {
  bytes = 1;
}
class Closed {
  reason = 1;
}
class Moved {
  offset = 1;
}
class Resized {
  width = 1;
}
class Focused {
  element = 1;
}
class Typed {
  key = 1;
}
class Failed {
  code = 1;
}

export const TYPES = [Opened, Saved, Closed, Moved, Resized, Focused, Typed, Failed];
export const MESSAGES = TYPES.map((Type) => new Type());

/** The same messages as plain objects with a `type` field, each of its own shape. */
export const OBJECTS = TYPES.map((Type) => ({ type: Type.name, ...new Type() }));

// A handler only counts, so that the time is the bus's. `listener` is the arrow function that an emitter's user writes.

class Editor {
  calls = 0;
  handle(message) {
    if (message) this.calls++;
  }
  async handleAsync(message) {
    await null;
    this.handle(message);
  }
  listener(isAsync) {
    return isAsync ? (message) => this.handleAsync(message) : (message) => this.handle(message);
  }
}

class Sidebar {
  calls = 0;
  handle(message) {
    if (message) this.calls++;
  }
  async handleAsync(message) {
    await null;
    this.handle(message);
  }
  listener(isAsync) {
    return isAsync ? (message) => this.handleAsync(message) : (message) => this.handle(message);
  }
}

class Toolbar {
  calls = 0;
  handle(message) {
    if (message) this.calls++;
  }
  async handleAsync(message) {
    await null;
    this.handle(message);
  }
  listener(isAsync) {
    return isAsync ? (message) => this.handleAsync(message) : (message) => this.handle(message);
  }
}

class Logger {
  calls = 0;
  handle(message) {
    if (message) this.calls++;
  }
  async handleAsync(message) {
    await null;
    this.handle(message);
  }
  listener(isAsync) {
    return isAsync ? (message) => this.handleAsync(message) : (message) => this.handle(message);
  }
}

class Indexer {
  calls = 0;
  handle(message) {
    if (message) this.calls++;
  }
  async handleAsync(message) {
    await null;
    this.handle(message);
  }
  listener(isAsync) {
    return isAsync ? (message) => this.handleAsync(message) : (message) => this.handle(message);
  }
}

class Preview {
  calls = 0;
  handle(message) {
    if (message) this.calls++;
  }
  async handleAsync(message) {
    await null;
    this.handle(message);
  }
  listener(isAsync) {
    return isAsync ? (message) => this.handleAsync(message) : (message) => this.handle(message);
  }
}

export const CLASSES = [Editor, Sidebar, Toolbar, Logger, Indexer, Preview];

/** Which types a class takes: all eight; its share, so that each type has one class; or just one. */
export const allTypes = () => TYPES;
export const shareOfTypes = (Class) => TYPES.filter((_, index) => CLASSES[index % CLASSES.length] === Class);
export const oneType = (Class) => [TYPES[CLASSES.indexOf(Class)]];

/** Subscribers of the six classes in turn. */
export const makeSubscribers = (count) =>
  Array.from({ length: count }, (_, index) => new CLASSES[index % CLASSES.length]());

/** The handler calls that these subscribers have had. */
export const callsOf = (subscribers) => subscribers.reduce((sum, { calls }) => sum + calls, 0);

export const thousands = (count) => count.toLocaleString('en-US');

/** What crosses to a worker or a broker: the eight classes, and two signals. */
export const REMOTE_TYPES = {
  ...Object.fromEntries(TYPES.map((Type) => [Type.name, Type])),
  count: 'count',
  ready: 'ready',
};
