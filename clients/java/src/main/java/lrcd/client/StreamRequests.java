package lrcd.client;

import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import com.google.protobuf.UnsafeByteOperations;
import java.io.IOException;
import java.io.InputStream;
import java.util.function.BiFunction;
import lrcd.v1.EncodeStreamResponse;

/** Makes the requests of the streaming calls. */
final class StreamRequests {
  private static final int PIECE_BYTES = 256 << 10;

  private StreamRequests() {}

  /** The first request, and then the source in pieces. */
  static <Q> Source<Q> pieces(
      Q first, InputStream source, BiFunction<ByteString, Boolean, Q> piece) {
    return new Source<>() {
      private boolean begun;
      private boolean last;

      @Override
      public Q next() throws IOException {
        if (!begun) {
          begun = true;
          return first;
        }
        if (last) {
          return null;
        }
        byte[] data = source.readNBytes(PIECE_BYTES);
        last = data.length < PIECE_BYTES;
        return piece.apply(UnsafeByteOperations.unsafeWrap(data), last);
      }
    };
  }

  /** Adds each stripe's fields to base by name, so that a new field is not left behind. */
  @SuppressWarnings("unchecked")
  static <Q extends Message> Source<Q> from(Source<EncodeStreamResponse> stripes, Q base) {
    return () -> {
      EncodeStreamResponse stored = stripes.next();
      if (stored == null) {
        return null;
      }
      Message.Builder request = base.toBuilder();
      for (var field : stored.getAllFields().entrySet()) {
        FieldDescriptor to = base.getDescriptorForType().findFieldByName(field.getKey().getName());
        if (to != null) {
          request.setField(to, field.getValue());
        }
      }
      return (Q) request.build();
    };
  }
}
