package lrcd.client;

import com.google.gson.Gson;
import com.google.gson.reflect.TypeToken;
import io.grpc.ChannelCredentials;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.stub.MetadataUtils;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Map;
import java.util.function.Consumer;

/** The settings of an {@link LrcdClient}. By default there is no TLS, token or time limit. */
public final class ClientBuilder {
  /** The server's default limit of 256 MiB of shards, and room for the fields around them. */
  private static final int MAX_MESSAGE_BYTES = 260 << 20;

  /** A put has no reply until its end, so only this much of it is kept for another attempt. */
  private static final int PUT_RETRY_BYTES = 8 << 20;

  private static final Metadata.Key<String> AUTHORIZATION =
      Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);

  private final String target;
  private ChannelCredentials credentials = InsecureChannelCredentials.create();
  private String token = "";
  private Duration timeout;
  private Consumer<ManagedChannelBuilder<?>> overrides = channel -> {};

  ClientBuilder(String address) {
    target = AddressList.target(address);
  }

  /** A bearer token; null or empty for none. Without TLS it travels in the clear. */
  public ClientBuilder token(String token) {
    if (token != null && !token.matches("[!-~]*")) {
      throw new IllegalArgumentException("token must be printable ASCII with no spaces");
    }
    this.token = token == null ? "" : token;
    return this;
  }

  /** Turns on TLS, with credentials from {@link io.grpc.TlsChannelCredentials}. */
  public ClientBuilder tls(ChannelCredentials credentials) {
    this.credentials = credentials;
    return this;
  }

  /** Limits each call but a stream, retries included. */
  public ClientBuilder timeout(Duration timeout) {
    this.timeout = timeout;
    return this;
  }

  /** Sets options of gRPC, which override the client's own. */
  public ClientBuilder channel(Consumer<ManagedChannelBuilder<?>> overrides) {
    this.overrides = overrides;
    return this;
  }

  /** The client connects on first use. */
  public LrcdClient build() {
    return new LrcdClient(open(MAX_MESSAGE_BYTES), open(PUT_RETRY_BYTES), timeout);
  }

  private ManagedChannel open(int retryBytes) {
    ManagedChannelBuilder<?> channel =
        Grpc.newChannelBuilder(target, credentials)
            .disableServiceConfigLookUp()
            .defaultServiceConfig(serviceConfig())
            .maxInboundMessageSize(MAX_MESSAGE_BYTES)
            // A request that does not fit these buffers is never retried.
            .perRpcBufferLimit(retryBytes)
            .retryBufferSize(4L * MAX_MESSAGE_BYTES);
    if (!token.isEmpty()) {
      Metadata headers = new Metadata();
      headers.put(AUTHORIZATION, "Bearer " + token);
      channel.intercept(MetadataUtils.newAttachHeadersInterceptor(headers));
    }
    overrides.accept(channel);
    return channel.build();
  }

  private static Map<String, Object> serviceConfig() {
    try (InputStream json =
        ClientBuilder.class.getResourceAsStream("/lrcd/v1/service-config.json")) {
      String text = new String(json.readAllBytes(), StandardCharsets.UTF_8);
      return new Gson().fromJson(text, new TypeToken<Map<String, Object>>() {}.getType());
    } catch (IOException failure) {
      throw new UncheckedIOException(failure);
    }
  }
}
