package lrcd.client;

import com.google.protobuf.ByteString;
import io.grpc.CallOptions;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCalls;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Collectors;
import lrcd.v1.CodingServiceGrpc;
import lrcd.v1.ConvertObjectRequest;
import lrcd.v1.ConvertObjectResponse;
import lrcd.v1.DecodeBatchRequest;
import lrcd.v1.DecodeObjectRequest;
import lrcd.v1.DecodeObjectResponse;
import lrcd.v1.DecodeRequest;
import lrcd.v1.DecodeStreamRequest;
import lrcd.v1.DecodeStreamResponse;
import lrcd.v1.DeleteObjectRequest;
import lrcd.v1.DeleteObjectResponse;
import lrcd.v1.EncodeBatchRequest;
import lrcd.v1.EncodeObjectRequest;
import lrcd.v1.EncodeObjectResponse;
import lrcd.v1.EncodeRequest;
import lrcd.v1.EncodeStreamRequest;
import lrcd.v1.EncodeStreamResponse;
import lrcd.v1.GetObjectRequest;
import lrcd.v1.GetObjectResponse;
import lrcd.v1.ListObjectsRequest;
import lrcd.v1.ListedObject;
import lrcd.v1.ObjectServiceGrpc;
import lrcd.v1.PlanRepairRequest;
import lrcd.v1.PlanRepairResponse;
import lrcd.v1.PutObjectRequest;
import lrcd.v1.PutObjectResponse;
import lrcd.v1.RepairBatchRequest;
import lrcd.v1.RepairObjectRequest;
import lrcd.v1.RepairObjectResponse;
import lrcd.v1.RepairRequest;
import lrcd.v1.RepairResponse;
import lrcd.v1.RepairStreamRequest;
import lrcd.v1.RepairStreamResponse;
import lrcd.v1.ShardSet;
import lrcd.v1.Stripe;
import lrcd.v1.VerifyObjectRequest;
import lrcd.v1.VerifyObjectResponse;

/**
 * Calls lrcd. Threads may share one client. Trust what a stream has delivered only once its method
 * has returned.
 *
 * <pre>{@code
 * try (LrcdClient client = LrcdClient.to("localhost:50051").build()) {
 *   Stripe stripe = client.encode("lrc:n=15,k=8,r=4", data);
 * }
 * }</pre>
 */
public final class LrcdClient implements AutoCloseable {
  private final ManagedChannel channel;
  private final ManagedChannel uploads;
  private final Duration timeout;

  LrcdClient(ManagedChannel channel, ManagedChannel uploads, Duration timeout) {
    this.channel = channel;
    this.uploads = uploads;
    this.timeout = timeout;
  }

  /** Takes host:port, any other gRPC target, or several ip:port joined with commas. */
  public static ClientBuilder to(String address) {
    return new ClientBuilder(address);
  }

  /** Ends the connections, and with them any call in flight. */
  @Override
  public void close() {
    channel.shutdownNow();
    uploads.shutdownNow();
  }

  /**
   * Makes any unary call, such as {@code CodingServiceGrpc.getVerifyMethod()}, on whole messages.
   */
  public <Q, R> R call(MethodDescriptor<Q, R> method, Q request) throws CallException {
    CallOptions options =
        timeout == null ? CallOptions.DEFAULT : CallOptions.DEFAULT.withDeadlineAfter(timeout);
    try {
      return ClientCalls.blockingUnaryCall(channel, method, options, request);
    } catch (StatusRuntimeException failure) {
      throw CallException.of(failure.getStatus(), failure.getTrailers());
    }
  }

  /** The same for a stream. The source and the sink run on the caller's thread. */
  public <Q, R> void stream(MethodDescriptor<Q, R> method, Source<Q> requests, Sink<R> replies)
      throws IOException {
    var type = method.getType();
    var via = type == MethodDescriptor.MethodType.CLIENT_STREAMING ? uploads : channel;
    var call = via.newCall(method, CallOptions.DEFAULT);
    new Conversation<>(call, type.clientSendsOneMessage(), replies).run(requests);
  }

  /** Turns an object into n shards. Keep all the rest of the stripe as the object's manifest. */
  public Stripe encode(String code, ByteString data) throws CallException {
    var request = EncodeRequest.newBuilder().setCode(code).setData(data).build();
    return call(CodingServiceGrpc.getEncodeMethod(), request).getStripe();
  }

  /** The object. Through {@link #call}, Decode also takes a range and names damaged shards. */
  public ByteString decode(Stripe stripe) throws CallException {
    var request = DecodeRequest.newBuilder().setStripe(stripe).build();
    return call(CodingServiceGrpc.getDecodeMethod(), request).getData();
  }

  /** Says which shards to read in order to rebuild those that are lost. */
  public PlanRepairResponse planRepair(String code, Iterable<Integer> lost) throws CallException {
    var request = PlanRepairRequest.newBuilder().setCode(code).addAllLost(lost).build();
    return call(CodingServiceGrpc.getPlanRepairMethod(), request);
  }

  /** Rebuilds the wanted shards; if there are none, all that are missing or corrupt. */
  public RepairResponse repair(Stripe stripe, Iterable<Integer> want) throws CallException {
    var request = RepairRequest.newBuilder().setStripe(stripe).addAllWant(want).build();
    return call(CodingServiceGrpc.getRepairMethod(), request);
  }

  /**
   * Rebuilds the lost shards, and reads only the shards, or the parts of them, that a plan names.
   * It plans again round a helper that is corrupt or cannot be read. If too few are left then, it
   * throws the reader's exception.
   */
  public RepairResponse repairFrom(Stripe manifest, Iterable<Integer> lost, ShardReader reader)
      throws IOException {
    return new PlannedRepair(this, manifest, lost, reader).run();
  }

  /**
   * Encodes an object of any size. Store each message whole: besides the stripe, it has the links
   * that expose a missing, misplaced or foreign one.
   *
   * @param stripeSize bytes of the object in each stripe; 0 leaves that to the server
   */
  public void encodeStream(
      String code, InputStream source, int stripeSize, Sink<EncodeStreamResponse> stripes)
      throws IOException {
    var first = EncodeStreamRequest.newBuilder().setCode(code).setStripeSize(stripeSize).build();
    Source<EncodeStreamRequest> pieces =
        StreamRequests.pieces(
            first,
            source,
            (data, last) -> EncodeStreamRequest.newBuilder().setData(data).setLast(last).build());
    stream(CodingServiceGrpc.getEncodeStreamMethod(), pieces, stripes);
  }

  /** Delivers the bytes of each stripe, from what is left of the messages of encodeStream. */
  public void decodeStream(Source<EncodeStreamResponse> stripes, Sink<DecodeStreamResponse> replies)
      throws IOException {
    var base = DecodeStreamRequest.getDefaultInstance();
    stream(CodingServiceGrpc.getDecodeStreamMethod(), StreamRequests.from(stripes, base), replies);
  }

  /** Repairs each stripe in turn, as {@link #repair} does. */
  public void repairStream(
      Source<EncodeStreamResponse> stripes,
      Iterable<Integer> want,
      Sink<RepairStreamResponse> replies)
      throws IOException {
    var base = RepairStreamRequest.newBuilder().addAllWant(want).build();
    stream(CodingServiceGrpc.getRepairStreamMethod(), StreamRequests.from(stripes, base), replies);
  }

  /** Encodes many small objects in one call. Each succeeds or fails by itself. */
  public List<Result<Stripe>> encodeBatch(String code, Iterable<ByteString> objects)
      throws CallException {
    var batch = EncodeBatchRequest.newBuilder();
    objects.forEach(data -> batch.addRequestsBuilder().setCode(code).setData(data));
    return call(CodingServiceGrpc.getEncodeBatchMethod(), batch.build()).getResultsList().stream()
        .map(
            item ->
                new Result<>(item.hasResponse(), item.getResponse().getStripe(), item.getError()))
        .collect(Collectors.toList());
  }

  /** Decodes many small stripes in one call. */
  public List<Result<ByteString>> decodeBatch(Iterable<Stripe> stripes) throws CallException {
    var batch = DecodeBatchRequest.newBuilder();
    stripes.forEach(stripe -> batch.addRequestsBuilder().setStripe(stripe));
    return call(CodingServiceGrpc.getDecodeBatchMethod(), batch.build()).getResultsList().stream()
        .map(
            item -> new Result<>(item.hasResponse(), item.getResponse().getData(), item.getError()))
        .collect(Collectors.toList());
  }

  /** Repairs many small stripes in one call. Through {@link #call}, each may have its own want. */
  public List<Result<RepairResponse>> repairBatch(Iterable<Stripe> stripes, Iterable<Integer> want)
      throws CallException {
    var batch = RepairBatchRequest.newBuilder();
    stripes.forEach(stripe -> batch.addRequestsBuilder().setStripe(stripe).addAllWant(want));
    return call(CodingServiceGrpc.getRepairBatchMethod(), batch.build()).getResultsList().stream()
        .map(item -> new Result<>(item.hasResponse(), item.getResponse(), item.getError()))
        .collect(Collectors.toList());
  }

  /** Turns a file in one of the server's stores into shard files. Keep the reply's shards. */
  public EncodeObjectResponse encodeObject(EncodeObjectRequest request) throws CallException {
    return call(ObjectServiceGrpc.getEncodeObjectMethod(), request);
  }

  /** Rebuilds absent or damaged shard files in place. */
  public RepairObjectResponse repairObject(RepairObjectRequest request) throws CallException {
    return call(ObjectServiceGrpc.getRepairObjectMethod(), request);
  }

  /** Writes the object, or a range of it, to a stored file. */
  public DecodeObjectResponse decodeObject(DecodeObjectRequest request) throws CallException {
    return call(ObjectServiceGrpc.getDecodeObjectMethod(), request);
  }

  /** Reads every shard file and scrubs it. */
  public VerifyObjectResponse verifyObject(VerifyObjectRequest request) throws CallException {
    return call(ObjectServiceGrpc.getVerifyObjectMethod(), request);
  }

  /** Adds the shard files that an object lacks under another code. */
  public ConvertObjectResponse convertObject(ConvertObjectRequest request) throws CallException {
    return call(ObjectServiceGrpc.getConvertObjectMethod(), request);
  }

  /**
   * Stores all of the source as VAULT/KEY. If the source fails, nothing is stored, and its
   * exception is thrown.
   */
  public PutObjectResponse put(String object, InputStream source) throws IOException {
    return put(PutObjectRequest.newBuilder().setShards(named(object)).build(), source);
  }

  /**
   * The same with the shards and options of a request. The bytes and their length are the source's.
   */
  public PutObjectResponse put(PutObjectRequest options, InputStream source) throws IOException {
    var first = options.toBuilder().clearData().clearLast().clearLength().build();
    Source<PutObjectRequest> pieces =
        StreamRequests.pieces(
            first,
            source,
            (data, last) -> PutObjectRequest.newBuilder().setData(data).setLast(last).build());
    var reply = new AtomicReference<PutObjectResponse>();
    stream(ObjectServiceGrpc.getPutObjectMethod(), pieces, reply::set);
    if (reply.get() == null) {
      throw CallException.of(
          Status.INTERNAL.withDescription("the put ended without a reply"), null);
    }
    return reply.get();
  }

  /** Stores the file at a path. */
  public PutObjectResponse putFile(String object, Path path) throws IOException {
    try (InputStream file = Files.newInputStream(path)) {
      return put(object, file);
    }
  }

  /**
   * Writes an object to the target, and returns the server's findings. If it throws, the target
   * holds only a part.
   */
  public GetObjectResponse get(String object, OutputStream target) throws IOException {
    return get(GetObjectRequest.newBuilder().setShards(named(object)).build(), target);
  }

  /** The same for any set of shards, or for a range. */
  public GetObjectResponse get(GetObjectRequest request, OutputStream target) throws IOException {
    var latest = new AtomicReference<>(GetObjectResponse.getDefaultInstance());
    stream(
        ObjectServiceGrpc.getGetObjectMethod(),
        Source.of(List.of(request)),
        reply -> {
          reply.getData().writeTo(target);
          latest.set(reply);
        });
    if (!latest.get().getLast()) {
      throw CallException.of(Status.DATA_LOSS.withDescription("the object was cut short"), null);
    }
    return latest.get().toBuilder().clearData().build();
  }

  /** Writes an object to a file, which appears or is replaced only once it is whole. */
  public GetObjectResponse getFile(String object, Path path) throws IOException {
    return WholeFile.write(path, file -> get(object, file));
  }

  /** Removes an object. It is no error if there is none. */
  public DeleteObjectResponse delete(String object) throws CallException {
    var request = DeleteObjectRequest.newBuilder().setShards(named(object)).build();
    return call(ObjectServiceGrpc.getDeleteObjectMethod(), request);
  }

  /**
   * Supplies the objects whose keys start with the prefix, in order. It asks for a page only when
   * the one before is used up.
   *
   * @param pageSize objects in each page; 0 leaves that to the server
   */
  public Source<ListedObject> list(String vault, String prefix, int pageSize) {
    var first = ListObjectsRequest.newBuilder().setVault(vault).setPrefix(prefix);
    return new Listing(this, first.setLimit(pageSize).build());
  }

  private static ShardSet named(String object) {
    return ShardSet.newBuilder().setObject(object).build();
  }
}
