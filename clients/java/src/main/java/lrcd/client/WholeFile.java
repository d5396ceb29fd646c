package lrcd.client;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFileAttributeView;
import java.util.UUID;

/** Writes a file that takes its name only once it is whole. */
final class WholeFile {
  interface Contents<T> {
    T writeTo(OutputStream file) throws IOException;
  }

  private WholeFile() {}

  static <T> T write(Path path, Contents<T> contents) throws IOException {
    boolean replacing = Files.exists(path, NOFOLLOW_LINKS);
    if (replacing && !Files.isRegularFile(path, NOFOLLOW_LINKS)) {
      throw new FileSystemException(path + " is not a regular file");
    }
    Path partial = path.resolveSibling(".lrcd-" + UUID.randomUUID() + ".part");
    try {
      T result;
      try (var file =
          FileChannel.open(partial, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)) {
        if (replacing && Files.getFileAttributeView(path, PosixFileAttributeView.class) != null) {
          Files.setPosixFilePermissions(partial, Files.getPosixFilePermissions(path));
        }
        result = contents.writeTo(Channels.newOutputStream(file));
        file.force(true);
      }
      Files.move(partial, path, StandardCopyOption.ATOMIC_MOVE);
      return result;
    } finally {
      Files.deleteIfExists(partial);
    }
  }
}
