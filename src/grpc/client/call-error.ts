import { fromBinary } from '@bufbuild/protobuf';
import type { Any } from '@bufbuild/protobuf/wkt';
import { Metadata, type ServiceError, status } from '@grpc/grpc-js';
import { described } from './descriptors';

/** Reads the ErrorInfo out of the google.rpc.Status in a call's trailers. */
function errorInfo(trailers: Metadata): { reason?: string; metadata: Record<string, string> } {
  const read = <T>(name: string, bytes: unknown): T =>
    fromBinary(described().getMessage(name)!, bytes as Buffer) as T;
  try {
    const { details } = read<{ details: Any[] }>(
      'google.rpc.Status',
      trailers.get('grpc-status-details-bin')[0],
    );
    return read(
      'google.rpc.ErrorInfo',
      details.find(({ typeUrl }) => typeUrl.endsWith('/google.rpc.ErrorInfo'))!.value,
    );
  } catch {
    // The details may be absent, or garbled by a proxy, and that must not hide the status.
    return { metadata: {} };
  }
}

/** A failed call. Its `cause` is the error from grpc-js. */
export class CallError extends Error {
  override readonly name = 'CallError';
  /** Such as 'FAILED_PRECONDITION'. */
  readonly status: keyof typeof status;
  /** A stable UPPER_SNAKE word to branch on. Undefined when the failure did not come from lrcd. */
  readonly reason: string | undefined;
  /** The values that the message mentions. Lists are joined with commas. */
  readonly metadata: Record<string, string>;
  /** Finds the call in the server's log. */
  readonly requestId: string | undefined;

  constructor(cause: ServiceError) {
    super(cause.details, { cause });
    this.status = (status[cause.code] ?? 'UNKNOWN') as keyof typeof status;
    ({ reason: this.reason, metadata: this.metadata } = errorInfo(cause.metadata));
    this.requestId = cause.metadata.get('x-request-id')[0]?.toString();
  }
}

/** For a call whose status was OK, although a reply was missing. */
export function endedEarly(code: status, details: string): CallError {
  return new CallError(Object.assign(new Error(details), { code, details, metadata: new Metadata() }));
}
