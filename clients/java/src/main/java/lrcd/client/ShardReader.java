package lrcd.client;

import com.google.protobuf.ByteString;
import java.io.IOException;

/** Where a repair gets the bytes of its helpers. */
@FunctionalInterface
public interface ShardReader {
  /** Returns length bytes of a shard, from offset on. */
  ByteString read(int index, int offset, int length) throws IOException;
}
