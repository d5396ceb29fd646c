package lrcd.client;

import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.Status;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;

/**
 * Runs a stream on the caller's thread. A request is read only when gRPC has room for it, and a
 * reply is asked for only when the one before has been taken, so memory stays bounded.
 */
final class Conversation<Q, R> extends ClientCall.Listener<R> {
  private interface Event {
    void handle() throws IOException;
  }

  private final BlockingQueue<Event> events = new LinkedBlockingQueue<>();
  private final ClientCall<Q, R> call;
  private final Sink<R> replies;
  private final boolean oneRequest;
  private boolean sending = true;
  private boolean ended;

  Conversation(ClientCall<Q, R> call, boolean oneRequest, Sink<R> replies) {
    this.call = call;
    this.oneRequest = oneRequest;
    this.replies = replies;
  }

  void run(Source<Q> requests) throws IOException {
    call.start(this, new Metadata());
    try {
      call.request(1);
      while (!ended) {
        // A call that takes one request may never say that it is ready.
        if (events.isEmpty() && sending && (oneRequest || call.isReady())) {
          send(requests.next());
        } else {
          events.take().handle();
        }
      }
    } catch (InterruptedException interrupted) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("the stream was interrupted");
    } finally {
      if (!ended) {
        call.cancel("the caller left the stream", null);
      }
    }
  }

  private void send(Q request) {
    sending = request != null;
    if (sending) {
      call.sendMessage(request);
    } else {
      call.halfClose();
    }
  }

  @Override
  public void onReady() {
    // It only has to wake the loop.
    events.add(() -> {});
  }

  @Override
  public void onMessage(R reply) {
    events.add(
        () -> {
          replies.accept(reply);
          call.request(1);
        });
  }

  @Override
  public void onClose(Status status, Metadata trailers) {
    events.add(
        () -> {
          ended = true;
          if (!status.isOk()) {
            throw CallException.of(status, trailers);
          }
        });
  }
}
