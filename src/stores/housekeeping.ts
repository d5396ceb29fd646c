/** What the names of a store's own files begin with: its drafts and its locks. */
export const HIDDEN_PREFIX = '.lrcd-';
