import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import io.grpc.TlsChannelCredentials;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.File;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import lrcd.client.CallException;
import lrcd.client.LrcdClient;
import lrcd.client.Sink;
import lrcd.client.Source;
import lrcd.v1.ConvertObjectRequest;
import lrcd.v1.DecodeObjectRequest;
import lrcd.v1.EncodeObjectRequest;
import lrcd.v1.EncodeStreamResponse;
import lrcd.v1.GetObjectRequest;
import lrcd.v1.RepairObjectRequest;
import lrcd.v1.Shard;
import lrcd.v1.ShardSet;
import lrcd.v1.Stripe;
import lrcd.v1.VerifyObjectRequest;

/** Makes the calls that the suites ask for. The drivers in the other languages print the same. */
public record Driver(LrcdClient client) {
  static final String CODE = "lrc:n=15,k=8,r=4";

  static void show(Object... words) {
    System.out.println(
        Stream.of(words).map(String::valueOf).collect(Collectors.joining(" ")).replace(",", ""));
  }

  static void describe(CallException error) {
    show(error.status(), error.reason(), error.helpful(), error.corrupt(), error.requestId());
  }

  static Source<EncodeStreamResponse> stripesIn(String path) throws IOException {
    var in = new DataInputStream(new FileInputStream(path));
    return () ->
        in.available() == 0 ? null : EncodeStreamResponse.parseFrom(in.readNBytes(in.readInt()));
  }

  static <M extends Message> Sink<M> messagesTo(String path) throws IOException {
    var out = new DataOutputStream(new FileOutputStream(path));
    return message -> {
      out.writeInt(message.getSerializedSize());
      message.writeTo(out);
    };
  }

  static Stripe without(Stripe stripe, int from, int to) {
    var kept =
        stripe.getShardsList().stream().filter(it -> it.getIndex() < from || it.getIndex() >= to);
    return stripe.toBuilder().clearShards().addAllShards(kept.toList()).build();
  }

  /** Fails once it has given {@code limit} bytes. */
  static final class Zeros extends InputStream {
    final int limit;
    int given;

    Zeros(int limit) {
      this.limit = limit;
    }

    @Override
    public int read() throws IOException {
      if (++given > limit) {
        throw new EOFException("the disk broke");
      }
      return 0;
    }
  }

  void batches() throws IOException {
    var objects = Stream.of("one", "two", "three").map(ByteString::copyFromUtf8).toList();
    var encoded = client.encodeBatch(CODE, objects);
    var batch =
        List.of(
            without(encoded.get(0).get(), 3, 5),
            without(encoded.get(1).get(), 0, 8),
            encoded.get(2).get());
    for (var item : client.decodeBatch(batch)) {
      try {
        show(item.get().toStringUtf8());
      } catch (CallException error) {
        describe(error);
      }
    }
    var repairs = client.repairBatch(batch.subList(0, 2), List.of(3));
    show(repairs.get(0).get().getShardsList().stream().map(Shard::getIndex).toList());
    show(repairs.get(1).error().orElseThrow().reason());
    show(client.encodeBatch("lrc:n=15,k=13,r=4", objects).get(0).error().orElseThrow().status());
  }

  void objects(String store, String folder) throws IOException {
    var locations =
        IntStream.range(0, 16).mapToObj(index -> "store/" + folder + "/" + index).toList();
    var encode = EncodeObjectRequest.newBuilder().setSource("store/object");
    encode
        .getShardsBuilder()
        .addAllLocations(locations.subList(0, 14))
        .setCode("reedSolomon:n=14,k=10,matrix=vandermonde")
        .setFormat("raw");
    ShardSet old = client.encodeObject(encode.build()).getShards();
    var to = old.toBuilder().clearLocations().addAllLocations(locations);
    to.setCode("retrofit:k=10,parities=4,matrix=vandermonde,localGroups=2");
    var converted =
        client.convertObject(ConvertObjectRequest.newBuilder().setShards(old).setTo(to).build());
    ShardSet set = converted.getShards();
    Files.delete(Path.of(store, folder, "3"));
    var verified = client.verifyObject(VerifyObjectRequest.newBuilder().setShards(set).build());
    var repaired = client.repairObject(RepairObjectRequest.newBuilder().setShards(set).build());
    String copy = "store/" + folder + "/copy";
    client.decodeObject(DecodeObjectRequest.newBuilder().setShards(set).setTarget(copy).build());
    show(converted.getWrittenList(), verified.getMissingList(), repaired.getRepairedList());
  }

  Object vaultStep(String step, String name, String argument) throws IOException {
    return switch (step) {
      case "put" -> client.putFile(name, Path.of(argument)).getSha256();
      case "put-broken" -> client.put(name, new Zeros(1 << 20));
      case "get" -> client.getFile(name, Path.of(argument)).getLength();
      case "get-range" -> {
        var request = GetObjectRequest.newBuilder();
        request.getShardsBuilder().setObject(name);
        request.getRangeBuilder().setOffset(5).setLength(10);
        yield client.get(request.build(), new FileOutputStream(argument)).getLength();
      }
      case "delete" -> client.delete(name).getDeletedCount();
      default -> {
        var keys = new ArrayList<String>();
        var listing = client.list("main", name, 2);
        for (var it = listing.next(); it != null; it = listing.next()) {
          keys.add(it.getKey());
          if (keys.size() == Integer.parseInt(argument)) {
            break;
          }
        }
        yield keys;
      }
    };
  }

  void run(String command, String[] args) throws IOException {
    switch (command) {
      case "round-trip" -> {
        Stripe whole =
            client.encode(CODE, ByteString.copyFrom(Files.readAllBytes(Path.of(args[0]))));
        Stripe stripe = without(whole, 3, 4);
        var read = client.planRepair(CODE, List.of(3)).getReadList();
        show(
            read,
            client.repair(stripe, List.of(3)).getShards(0).equals(whole.getShards(3)) ? 1 : 0);
        Files.write(Path.of(args[1]), client.decode(stripe).toByteArray());
      }
      case "decode" -> client.decode(Stripe.parseFrom(Files.readAllBytes(Path.of(args[0]))));
      case "encode-stream" ->
          client.encodeStream(CODE, new FileInputStream(args[0]), 1 << 20, messagesTo(args[1]));
      case "decode-stream" -> {
        var out = new FileOutputStream(args[1]);
        client.decodeStream(
            stripesIn(args[0]),
            reply -> {
              reply.getData().writeTo(out);
              if (reply.getCorruptCount() > 0) {
                show(reply.getSequence(), reply.getCorruptList());
              }
            });
      }
      case "repair-stream" ->
          client.repairStream(stripesIn(args[0]), List.of(3), messagesTo(args[1]));
      case "broken-source" -> {
        try {
          client.encodeStream(
              CODE,
              new Zeros(5 << 20),
              0,
              stored -> System.out.print(stored.getLast() ? "last" : ""));
        } catch (EOFException error) {
          show(error.getMessage());
        }
      }
      case "leave" -> {
        var zeros = new Zeros(1 << 30);
        try {
          client.encodeStream(
              CODE,
              zeros,
              0,
              stored -> {
                throw new EOFException();
              });
        } catch (EOFException left) {
          show(zeros.given >> 20);
          System.in.readAllBytes();
        }
      }
      case "batches" -> batches();
      case "objects" -> objects(args[0], args[1]);
      case "vault" -> {
        for (int at = 0; at < args.length; at += 3) {
          try {
            show(vaultStep(args[at], args[at + 1], args[at + 2]));
          } catch (CallException error) {
            show(error.status());
          } catch (IOException error) {
            show(error instanceof EOFException ? error.getMessage() : "local");
          }
        }
      }
      default -> throw new IllegalArgumentException("unknown command");
    }
  }

  public static void main(String[] args) throws IOException {
    var builder = LrcdClient.to(System.getenv("ADDRESS")).token(System.getenv("TOKEN"));
    builder.timeout(Duration.ofSeconds(Long.parseLong(System.getenv("TIMEOUT"))));
    String pem = System.getenv("TLS");
    if (pem != null) {
      var tls = TlsChannelCredentials.newBuilder().trustManager(new File(pem, "ca"));
      builder.tls(tls.keyManager(new File(pem, "cert"), new File(pem, "key")).build());
    }
    try (LrcdClient client = builder.build()) {
      new Driver(client).run(args[0], Arrays.copyOfRange(args, 1, args.length));
    } catch (CallException error) {
      describe(error);
      System.exit(3);
    }
  }
}
