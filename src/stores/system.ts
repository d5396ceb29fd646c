/** Errors of system calls, and what they mean. */
import { isUtf8 } from 'node:buffer';
import { getSystemErrorMap } from 'node:util';
import { invalid, type Status } from '../errors';
import { type FailureKind, StoreError } from './store';

export function systemCode(error: unknown): string | undefined {
  const { syscall, code } = Object(error) as NodeJS.ErrnoException;
  return syscall === undefined ? undefined : code;
}

/** Undefined if the work fails with one of these codes, or with any system error when none is given. */
export function ignoring<T>(work: () => T, ...codes: string[]): T | undefined {
  try {
    return work();
  } catch (error) {
    const code = systemCode(error);
    if (code === undefined || (codes.length > 0 && !codes.includes(code))) throw error;
    return undefined;
  }
}

/** False where `ignoring` gives undefined. */
export function succeeds(work: () => unknown, ...codes: string[]): boolean {
  return ignoring(() => (work(), true), ...codes) ?? false;
}

/** Node would turn other bytes into U+FFFD, and so two different paths into one. */
export function pathText(bytes: Buffer, location: string): string {
  if (isUtf8(bytes)) return bytes.toString();
  throw invalid('BAD_PATH', `${location} leads to a path that is not UTF-8; rename that`, { location });
}

const KINDS: Record<string, FailureKind> = {
  EACCES: 'denied',
  EPERM: 'denied',
  EROFS: 'denied',
  ENOSPC: 'full',
  EDQUOT: 'full',
  EFBIG: 'full',
  ETIMEDOUT: 'timeout',
};

/**
 * Node's own message holds the path, which a caller of the server must not see. Other errors come back as they are.
 * @param isWrite Set when a missing folder is a broken destination, and not something that the caller asked for.
 */
export function fromSystemError(error: unknown, location: string, isWrite = false): unknown {
  const code = systemCode(error);
  if (code === undefined) return error;
  const { errno, syscall } = error as NodeJS.ErrnoException;
  const cause = `${getSystemErrorMap().get(errno!)?.[1] ?? 'failed'} (${code} in ${syscall})`;
  const kind = code === 'EIO' && syscall === 'read' ? 'damaged' : (KINDS[code] ?? 'other');
  let status: Status = 'UNAVAILABLE';
  if (code === 'ENAMETOOLONG') status = 'INVALID_ARGUMENT';
  else if (!isWrite && (code === 'ENOENT' || code === 'ENOTDIR')) status = 'NOT_FOUND';
  return new StoreError(kind, code, location, cause, status);
}
