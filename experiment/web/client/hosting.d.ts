// What the page knows of its visitor and its ways out. These add to the shapes in types.d.ts.

/** `address` holds what is kept of the link, and `preview` the token of a session that is no data. */
interface Visitor {
  participant: string;
  address: Record<string, string>;
  preview?: string;
}

/** Where an ending leads, and the code to give there by hand. */
interface Exit {
  address: string | null;
  code: string | null;
}

interface Setup {
  exits: Record<string, Exit>;
}

/** `loaded` is called once nothing more will be fetched. */
interface Closing extends Exit {
  loaded?(): Promise<void>;
}

/** `withdraw` waits until the withdrawal is stored. */
interface Hosted {
  withdraw(): Promise<unknown>;
}
