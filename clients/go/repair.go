package lrcd

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"lrcd.example/lrcd/lrcdv1"
)

// A ShardReader returns length bytes of a shard, from offset on.
type ShardReader func(index uint32, offset, length int64) ([]byte, error)

// RepairFrom rebuilds the lost shards, and reads only the shards, or the parts of them, that a plan names. It plans
// again round a helper that is corrupt or cannot be read. If too few are left then, it returns the reader's error.
func (c *Client) RepairFrom(
	ctx context.Context, manifest *lrcdv1.Stripe, read ShardReader, lost ...uint32,
) (*lrcdv1.RepairResponse, error) {
	if manifest.GetShardSize() == 0 && (manifest == nil || manifest.Length == nil || *manifest.Length > 0) {
		return nil, errors.New("the manifest needs its ShardSize")
	} else if len(lost) == 0 {
		return &lrcdv1.RepairResponse{}, nil
	}
	stripe := proto.CloneOf(manifest)
	selector := &lrcdv1.PlanRepairRequest_Code{Code: stripe.Code}
	var corrupt, unreadable []uint32
	var readErrors error
	for inParts := true; ; {
		avoided := union(lost, corrupt, unreadable)
		plan, err := c.Coding.PlanRepair(ctx, &lrcdv1.PlanRepairRequest{Selector: selector, Lost: avoided, Want: lost})
		var failure *CallError
		if readErrors != nil && errors.As(err, &failure) && failure.Reason == "NOT_ENOUGH_SHARDS" {
			// What could not be read is not known to be lost.
			return nil, readErrors
		} else if err != nil {
			return nil, err
		}
		stripe.Shards = nil
		for place, index := range plan.Read {
			shard := &lrcdv1.Shard{Index: &index}
			if inParts && plan.Parts > 1 && len(plan.PartReads[place].Parts) < int(plan.Parts) {
				shard.Parts = plan.PartReads[place].Parts
				shard.Data, err = read.fetch(index, shard.Parts, int64(stripe.ShardSize/plan.Parts))
			} else {
				shard.Data, err = read.fetch(index, []uint32{0}, int64(stripe.ShardSize))
			}
			if err != nil {
				unreadable, readErrors = append(unreadable, index), errors.Join(readErrors, err)
			} else {
				stripe.Shards = append(stripe.Shards, shard)
			}
		}
		if len(stripe.Shards) < len(plan.Read) {
			continue
		}
		reply, err := c.Repair(ctx, stripe, lost...)
		switch {
		case err == nil:
			reply.Corrupt = union(corrupt, reply.Corrupt)
			return reply, nil
		case !errors.As(err, &failure):
			return nil, err
		case len(union(corrupt, failure.Corrupt())) > len(corrupt):
			corrupt = union(corrupt, failure.Corrupt())
		case inParts && failure.Reason == "CHECKSUM_MISMATCH" && len(failure.Helpful()) > 0:
			// A part has no digest, so only whole shards can show which is wrong.
			inParts = false
		default:
			return nil, err
		}
	}
}

// fetch joins the parts. Those that adjoin are one read.
func (read ShardReader) fetch(index uint32, parts []uint32, partSize int64) (data []byte, err error) {
	for len(parts) > 0 {
		count := 1
		for count < len(parts) && parts[count] == parts[count-1]+1 {
			count++
		}
		length := int64(count) * partSize
		piece, err := read(index, int64(parts[0])*partSize, length)
		if err != nil {
			return nil, err
		} else if int64(len(piece)) != length {
			return nil, fmt.Errorf("a read of %d bytes of shard %d gave %d", length, index, len(piece))
		}
		data, parts = append(data, piece...), parts[count:]
	}
	return data, nil
}

func union(lists ...[]uint32) []uint32 {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
}
