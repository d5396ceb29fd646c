package lrcd.client;

import com.google.protobuf.ByteString;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import lrcd.v1.CodingServiceGrpc;
import lrcd.v1.PlanRepairRequest;
import lrcd.v1.PlanRepairResponse;
import lrcd.v1.RepairResponse;
import lrcd.v1.Shard;
import lrcd.v1.Stripe;

/** A repair that fetches no more than its plan names. */
final class PlannedRepair {
  private final LrcdClient client;
  private final Stripe manifest;
  private final ShardReader reader;
  private final List<Integer> want = new ArrayList<>();
  private final Set<Integer> corrupt = new TreeSet<>();
  private final TreeMap<Integer, IOException> unreadable = new TreeMap<>();
  private boolean inParts = true;

  PlannedRepair(LrcdClient client, Stripe manifest, Iterable<Integer> lost, ShardReader reader) {
    if (manifest.getShardSize() == 0 && (!manifest.hasLength() || manifest.getLength() > 0)) {
      throw new IllegalArgumentException("the manifest needs its shardSize");
    }
    this.client = client;
    this.manifest = manifest;
    this.reader = reader;
    lost.forEach(want::add);
  }

  RepairResponse run() throws IOException {
    if (want.isEmpty()) {
      return RepairResponse.getDefaultInstance();
    }
    while (true) {
      PlanRepairResponse plan = plan();
      var stripe = manifest.toBuilder().clearShards();
      for (int place = 0; place < plan.getReadCount(); place++) {
        try {
          stripe.addShards(helper(plan, place));
        } catch (IOException failure) {
          unreadable.put(plan.getRead(place), failure);
        }
      }
      if (stripe.getShardsCount() < plan.getReadCount()) {
        continue;
      }
      try {
        RepairResponse reply = client.repair(stripe.build(), want);
        corrupt.addAll(reply.getCorruptList());
        return reply.toBuilder().clearCorrupt().addAllCorrupt(corrupt).build();
      } catch (CallException failure) {
        if (corrupt.addAll(failure.corrupt())) {
          continue;
        }
        if (!inParts
            || !"CHECKSUM_MISMATCH".equals(failure.reason())
            || failure.helpful().isEmpty()) {
          throw failure;
        }
        // A part has no digest, so only whole shards can show which is wrong.
        inParts = false;
      }
    }
  }

  private PlanRepairResponse plan() throws IOException {
    Set<Integer> avoided = new TreeSet<>(want);
    avoided.addAll(corrupt);
    avoided.addAll(unreadable.keySet());
    var request = PlanRepairRequest.newBuilder().setCode(manifest.getCode());
    try {
      return client.call(
          CodingServiceGrpc.getPlanRepairMethod(),
          request.addAllLost(avoided).addAllWant(want).build());
    } catch (CallException failure) {
      // What could not be read is not known to be lost.
      boolean isUnknown = !unreadable.isEmpty() && "NOT_ENOUGH_SHARDS".equals(failure.reason());
      throw isUnknown ? unreadable.firstEntry().getValue() : failure;
    }
  }

  private Shard helper(PlanRepairResponse plan, int place) throws IOException {
    int index = plan.getRead(place);
    var shard = Shard.newBuilder().setIndex(index);
    if (inParts
        && plan.getParts() > 1
        && plan.getPartReads(place).getPartsCount() < plan.getParts()) {
      List<Integer> parts = plan.getPartReads(place).getPartsList();
      int partSize = manifest.getShardSize() / plan.getParts();
      return shard.addAllParts(parts).setData(fetch(index, parts, partSize)).build();
    }
    return shard.setData(fetch(index, List.of(0), manifest.getShardSize())).build();
  }

  /** Joins the parts. Those that adjoin are one read. */
  private ByteString fetch(int index, List<Integer> parts, int partSize) throws IOException {
    ByteString data = ByteString.EMPTY;
    for (int first = 0, end = 1; first < parts.size(); first = end++) {
      while (end < parts.size() && parts.get(end) == parts.get(end - 1) + 1) {
        end++;
      }
      int length = (end - first) * partSize;
      ByteString piece = reader.read(index, parts.get(first) * partSize, length);
      if (piece.size() != length) {
        throw new IOException(
            "a read of " + length + " bytes of shard " + index + " gave " + piece.size());
      }
      data = data.concat(piece);
    }
    return data;
  }
}
