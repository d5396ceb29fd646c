import { createHash, timingSafeEqual } from 'node:crypto';
import { LrcdError } from '../../errors';

/** Digests have one length, so comparing them reveals neither the token nor its length. */
function digest(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}

/** Follows a token that may change nothing that is stored. */
export const READ_ONLY = /\s+read-only$/;

/** The bearer tokens that the server accepts. With none, every caller is let in. */
export class Tokens {
  private digests: Buffer[] = [];
  private mayWrite: boolean[] = [];

  replace(tokens: readonly string[]): void {
    this.digests = tokens.map((token) => digest(token.replace(READ_ONLY, '')));
    this.mayWrite = tokens.map((token) => !READ_ONLY.test(token));
  }

  /** @throws UNAUTHENTICATED, or PERMISSION_DENIED */
  check(authorization: string | undefined, writes = false): void {
    if (this.digests.length === 0) return;
    const token = /^bearer +(\S+) *$/i.exec(authorization ?? '')?.[1];
    if (token === undefined) {
      throw new LrcdError(
        'UNAUTHENTICATED',
        'TOKEN_MISSING',
        'this server needs the header "authorization: Bearer TOKEN"',
      );
    }
    const given = digest(token);
    const rights = this.mayWrite.filter((_, i) => timingSafeEqual(this.digests[i], given));
    if (writes && rights.includes(false)) {
      throw new LrcdError('PERMISSION_DENIED', 'TOKEN_READ_ONLY', 'the bearer token is limited to reading');
    }
    if (rights.length === 0) {
      throw new LrcdError(
        'UNAUTHENTICATED',
        'TOKEN_INVALID',
        'the bearer token is not one this server accepts',
      );
    }
  }
}
