/** One REST call. */
import type { OutgoingHttpHeaders } from 'node:http';
import type { Request, Response } from 'express';
import { invalid } from '../errors';
import type { Call } from '../service/calls/call';
import type { Exchange } from '../service/calls/dispatcher';
import { type Format, type Message, type Method, requestLimit } from '../service/calls/methods';
import { Outbound, type Piece } from '../service/calls/outbound';
import { writeProtobuf } from '../service/calls/protobuf-writer';
import { cancelled, type Failure } from '../service/calls/status';
import type { Limits } from '../service/limits';
import { breakReply, endReply, errorLine, sendFailure } from './errors';
import { mediaTypeOf, replyFormat, requestFormat } from './formats';
import { writeJson } from './json/writer';
import { RequestReader } from './requests';
import { type StreamMode, UploadFirst } from './upload-first';

/** Keeps the header that names them within what proxies accept. */
const MAX_CORRUPT_IN_HEADER = 256;

/** A client that asked first sends nothing until it has been admitted. HTTP/1.0 would take the answer for the reply. */
export function invite(response: Response): void {
  const { httpVersion, headers } = response.req;
  if (httpVersion !== '1.0' && /100-continue/i.test(headers.expect ?? '')) response.writeContinue();
}

export class RestExchange implements Exchange {
  private readonly outbound: Outbound;
  private reader?: RequestReader;
  private uploadFirst?: UploadFirst;
  private format: Format = 'json';

  constructor(
    private readonly method: Method,
    private readonly limits: Limits,
    private readonly streams: StreamMode,
    private readonly request: Request,
    private readonly response: Response,
    private readonly call: Call,
  ) {
    this.outbound = new Outbound(response, call);
    response.setHeader('x-request-id', call.id);
    response.on('close', () => response.writableEnded || call.abort(cancelled()));
  }

  read(): Promise<Message | undefined> {
    return (this.reader ??= this.open()).read();
  }

  async write(reply: Message): Promise<void> {
    const { method, format, response } = this;
    const { pieces, size } = this.serialize(reply);
    if (!response.headersSent) {
      if (this.uploadFirst) await this.uploadFirst.wait(this.reader!.chunks);
      const headers: OutgoingHttpHeaders = { 'content-type': mediaTypeOf(format, method.streaming) };
      if (!method.streaming) headers['content-length'] = size;
      const corrupt = format === 'raw' && !method.streaming ? (reply.corrupt as number[]) : [];
      if (corrupt.length > 0) headers['lrcd-corrupt'] = corrupt.slice(0, MAX_CORRUPT_IN_HEADER).join(',');
      if (format === 'raw' && !method.streaming) headers['lrcd-verified'] = String(reply.verified);
      response.writeHead(200, headers);
    }
    return this.outbound.send(pieces);
  }

  end(failure: Failure | undefined): void {
    const { request, response } = this;
    if (!failure) {
      endReply(response);
    } else if (!response.headersSent) {
      sendFailure(response, failure);
    } else if (this.outbound.unflushed || !this.method.streaming) {
      request.socket.destroy();
    } else {
      breakReply(response, this.format === 'json' ? errorLine(failure) : '');
    }
  }

  private open(): RequestReader {
    const { method, request, response, call } = this;
    const format = requestFormat(method, request);
    this.format = replyFormat(method, request, format);
    const limit = requestLimit(method, format, this.limits);
    if (method.streaming) this.uploadFirst = new UploadFirst(request, this.streams, limit, call);
    return new RequestReader({ method, format, limit, request, call, invite: () => invite(response) });
  }

  private serialize(reply: Message): { pieces: Iterable<Piece>; size: number } {
    const { method, format, call } = this;
    if (format === 'json') return writeJson(method.reply.schema, reply, call.reserve);
    if (format === 'protobuf') {
      return writeProtobuf(method.reply, reply, method.streaming ? 'delimited' : 'none', call.reserve);
    }
    if ((reply.symbols as number[] | undefined)?.length) {
      throw invalid(
        'NOT_BYTES',
        'these shards hold symbols, which have no raw form; accept JSON or protobuf',
      );
    }
    const data = reply.data as Uint8Array;
    return { pieces: [data], size: data.length };
  }
}
