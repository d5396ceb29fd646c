package example;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.SYNC;
import static java.nio.file.StandardOpenOption.WRITE;

import com.google.protobuf.ByteString;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import lrcd.client.CallException;
import lrcd.client.LrcdClient;
import lrcd.v1.CodingServiceGrpc;
import lrcd.v1.DecodeRequest;
import lrcd.v1.Shard;
import lrcd.v1.Stripe;

/** Stores a file as shards through lrcd, repairs them and decodes them. */
public record Client(LrcdClient lrcd, Path folder) {
  static void report(String label, Collection<Integer> indices) {
    if (!indices.isEmpty()) {
      System.out.println(label + " " + indices.toString().replaceAll("[\\[,\\]]", ""));
    }
  }

  /** Leaves either the old file or the whole new one. */
  static void write(Path path, ByteString data) throws IOException {
    Path partial =
        Files.createTempFile(
            Files.createDirectories(path.toAbsolutePath().getParent()), "", ".partial");
    Files.move(Files.write(partial, data.toByteArray(), WRITE, SYNC), path, ATOMIC_MOVE);
  }

  Path shardPath(int index) {
    return folder.resolve("disk-" + index + "/shard");
  }

  /** The manifest, with those of the shards that can be read. */
  Stripe load(Collection<Integer> indices) throws IOException {
    var stripe = Stripe.parseFrom(Files.readAllBytes(folder.resolve("manifest"))).toBuilder();
    for (int index : indices) {
      try {
        ByteString data = ByteString.copyFrom(Files.readAllBytes(shardPath(index)));
        stripe.addShardsBuilder().setIndex(index).setData(data);
      } catch (IOException failure) {
        System.out.println("unreadable " + index);
      }
    }
    return stripe.build();
  }

  /** The shards that are there, or those that are missing or of the wrong size. It opens none. */
  Set<Integer> survey(boolean present) throws IOException {
    Stripe manifest = load(List.of());
    Set<Integer> found = new TreeSet<>();
    for (int index = 0; index < manifest.getChecksumsCount(); index++) {
      Path path = shardPath(index);
      if (present == (Files.exists(path) && Files.size(path) == manifest.getShardSize())) {
        found.add(index);
      }
    }
    return found;
  }

  void store(String code, Path file) throws IOException {
    if (Files.exists(folder.resolve("manifest"))) {
      throw new IOException(folder + " already holds an object");
    }
    Stripe stripe = lrcd.encode(code, ByteString.copyFrom(Files.readAllBytes(file)));
    for (Shard shard : stripe.getShardsList()) {
      write(shardPath(shard.getIndex()), shard.getData());
    }
    write(folder.resolve("manifest"), stripe.toBuilder().clearShards().build().toByteString());
    System.out.println("stored " + stripe.getShardsCount() + " shards");
  }

  ByteString read(int index, int offset, int length) throws IOException {
    try (var file = Files.newInputStream(shardPath(index))) {
      file.skipNBytes(offset);
      return ByteString.copyFrom(file.readNBytes(length));
    }
  }

  void repair() throws IOException {
    Collection<Integer> lost = survey(false);
    while (!lost.isEmpty()) {
      var reply = lrcd.repairFrom(load(List.of()), lost, this::read);
      for (Shard shard : reply.getShardsList()) {
        write(shardPath(shard.getIndex()), shard.getData());
      }
      report("read", reply.getReadList());
      report("rebuilt", lost);
      // A helper that proved corrupt is rebuilt next.
      lost = reply.getCorruptList();
    }
  }

  void decode(Path file) throws IOException {
    var request = DecodeRequest.newBuilder().setStripe(load(survey(true)));
    var reply = lrcd.call(CodingServiceGrpc.getDecodeMethod(), request.build());
    report("corrupt", reply.getCorruptList());
    write(file, reply.getData());
    System.out.println("decoded " + reply.getData().size() + " bytes");
  }

  static Client connect(String address, String folder) {
    var builder = LrcdClient.to(address).token(System.getenv("LRCD_AUTH_TOKEN"));
    return new Client(builder.timeout(Duration.ofMinutes(5)).build(), Path.of(folder));
  }

  public static void main(String[] args) throws IOException {
    try {
      switch (args.length < 2 ? "" : args[1] + " " + args.length) {
        case "store 5" -> connect(args[0], args[4]).store(args[2], Path.of(args[3]));
        case "repair 3" -> connect(args[0], args[2]).repair();
        case "decode 4" -> connect(args[0], args[2]).decode(Path.of(args[3]));
        default ->
            throw new IOException(
                "usage: client ADDRESS (store CODE FILE FOLDER | repair FOLDER | decode FOLDER"
                    + " FILE)");
      }
    } catch (CallException failure) {
      System.err.println(failure.getMessage() + "\nreason: " + failure.reason());
      new TreeMap<>(failure.metadata())
          .forEach((key, value) -> System.err.println("  " + key + "=" + value));
      System.exit(1);
    }
  }
}
