// Command driver makes the calls that the suites ask for. The drivers in the other languages print the same.
package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"lrcd.example/lrcd"
	"lrcd.example/lrcd/lrcdv1"
)

const code = "lrc:n=15,k=8,r=4"

// The error of a source that was cut short, which a careless reader would take for its end.
var errBroken = io.ErrUnexpectedEOF

func statusOf(err error) string {
	name, _, _ := strings.Cut(err.Error(), ":")
	return name
}

func show(err error) {
	var failure *lrcd.CallError
	if !errors.As(err, &failure) {
		panic(err)
	}
	fmt.Println(statusOf(err), failure.Reason, failure.Helpful(), failure.Corrupt(), failure.RequestID)
}

func must[T any](value T, err error) T {
	if err != nil {
		show(err)
		os.Exit(3)
	}
	return value
}

func readStripes(path string) lrcd.Stripes {
	return func(yield func(*lrcdv1.EncodeStreamResponse, error) bool) {
		file := must(os.Open(path))
		for size := uint32(0); binary.Read(file, binary.BigEndian, &size) == nil; {
			stored, data := &lrcdv1.EncodeStreamResponse{}, make([]byte, size)
			must(io.ReadFull(file, data))
			if !yield(stored, proto.Unmarshal(data, stored)) {
				return
			}
		}
	}
}

func writeMessages[M proto.Message](path string, messages iter.Seq2[M, error]) {
	file := must(os.Create(path))
	for message, err := range messages {
		data := must(proto.Marshal(must(message, err)))
		must(file.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(data))), data...)))
	}
}

// zeros fails once it has given limit bytes.
type zeros struct{ limit, given int }

func (z *zeros) Read(into []byte) (int, error) {
	if z.given >= z.limit {
		return 0, errBroken
	}
	z.given += len(into)
	clear(into)
	return len(into), nil
}

func batches(ctx context.Context, client *lrcd.Client) {
	var batch []*lrcdv1.Stripe
	for _, item := range must(client.EncodeBatch(ctx, code, [][]byte{[]byte("one"), []byte("two"), []byte("three")})) {
		batch = append(batch, must(item.Value, item.Err))
	}
	batch[0].Shards = slices.Delete(batch[0].Shards, 3, 5)
	batch[1].Shards = batch[1].Shards[8:]
	for _, item := range must(client.DecodeBatch(ctx, batch)) {
		if item.Err != nil {
			show(item.Err)
		} else {
			fmt.Println(string(item.Value))
		}
	}
	repairs := must(client.RepairBatch(ctx, batch[:2], 3))
	var indices []uint32
	for _, shard := range must(repairs[0].Value, repairs[0].Err).Shards {
		indices = append(indices, shard.GetIndex())
	}
	fmt.Println(indices)
	fmt.Println(repairs[1].Err.(*lrcd.CallError).Reason)
	fmt.Println(statusOf(must(client.EncodeBatch(ctx, "lrc:n=15,k=13,r=4", [][]byte{[]byte("one")}))[0].Err))
}

func objects(ctx context.Context, client *lrcd.Client, store, folder string) {
	var locations []string
	for index := range 16 {
		locations = append(locations, fmt.Sprintf("store/%s/%d", folder, index))
	}
	old := &lrcdv1.ShardSet{Locations: locations[:14], Code: "reedSolomon:n=14,k=10,matrix=vandermonde", Format: "raw"}
	old = must(client.EncodeObject(ctx, &lrcdv1.EncodeObjectRequest{Source: "store/object", Shards: old})).Shards
	to := proto.CloneOf(old)
	to.Locations, to.Code = locations, "retrofit:k=10,parities=4,matrix=vandermonde,localGroups=2"
	converted := must(client.ConvertObject(ctx, &lrcdv1.ConvertObjectRequest{Shards: old, To: to}))
	set := converted.Shards
	must(0, os.Remove(store+"/"+folder+"/3"))
	missing := must(client.VerifyObject(ctx, &lrcdv1.VerifyObjectRequest{Shards: set})).Missing
	repaired := must(client.RepairObject(ctx, &lrcdv1.RepairObjectRequest{Shards: set})).Repaired
	must(client.DecodeObject(ctx, &lrcdv1.DecodeObjectRequest{Shards: set, Target: "store/" + folder + "/copy"}))
	fmt.Println(converted.Written, missing, repaired)
}

func vaultStep(ctx context.Context, client *lrcd.Client, step, name, argument string) (any, error) {
	switch step {
	case "put":
		reply, err := client.PutFile(ctx, name, argument)
		return reply.GetSha256(), err
	case "put-broken":
		return client.Put(ctx, name, &zeros{limit: 1 << 20})
	case "get":
		reply, err := client.GetFile(ctx, name, argument)
		return reply.GetLength(), err
	case "get-range":
		part := &lrcdv1.ByteRange{Offset: 5, Length: proto.Uint64(10)}
		request := &lrcdv1.GetObjectRequest{Shards: &lrcdv1.ShardSet{Object: name}, Range: part}
		reply, err := client.GetWith(ctx, request, must(os.Create(argument)))
		return reply.GetLength(), err
	case "delete":
		reply, err := client.Delete(ctx, name)
		return len(reply.GetDeleted()), err
	}
	var keys []string
	for object, err := range client.List(ctx, "main", name, 2) {
		if keys = append(keys, must(object, err).Key); fmt.Sprint(len(keys)) == argument {
			break
		}
	}
	return keys, nil
}

func run(ctx context.Context, client *lrcd.Client, command string, args []string) {
	switch command {
	case "round-trip":
		stripe := must(client.Encode(ctx, code, must(os.ReadFile(args[0]))))
		lost := stripe.Shards[3]
		stripe.Shards = slices.Delete(stripe.Shards, 3, 4)
		read := must(client.PlanRepair(ctx, code, 3)).Read
		fmt.Println(read, map[bool]int{true: 1}[proto.Equal(must(client.Repair(ctx, stripe, 3)).Shards[0], lost)])
		must(0, os.WriteFile(args[1], must(client.Decode(ctx, stripe)), 0o600))
	case "decode":
		stripe := &lrcdv1.Stripe{}
		must(client.Decode(ctx, must(stripe, proto.Unmarshal(must(os.ReadFile(args[0])), stripe))))
	case "encode-stream":
		writeMessages(args[1], client.EncodeStream(ctx, code, must(os.Open(args[0])), 1<<20))
	case "decode-stream":
		out := must(os.Create(args[1]))
		for reply, err := range client.DecodeStream(ctx, readStripes(args[0])) {
			must(out.Write(must(reply, err).Data))
			if len(reply.Corrupt) > 0 {
				fmt.Println(reply.Sequence, reply.Corrupt)
			}
		}
	case "repair-stream":
		writeMessages(args[1], client.RepairStream(ctx, readStripes(args[0]), 3))
	case "broken-source":
		for stored, err := range client.EncodeStream(ctx, code, &zeros{limit: 5 << 20}, 0) {
			if err == errBroken {
				fmt.Println("the disk broke")
			} else if must(stored, err).Last {
				fmt.Println("last")
			}
		}
	case "leave":
		source := &zeros{limit: 1 << 30}
		for stored, err := range client.EncodeStream(ctx, code, source, 0) {
			must(stored, err)
			break
		}
		fmt.Println(source.given >> 20)
		must(io.ReadAll(os.Stdin))
	case "batches":
		batches(ctx, client)
	case "objects":
		objects(ctx, client, args[0], args[1])
	case "vault":
		for step := range slices.Chunk(args, 3) {
			result, err := vaultStep(ctx, client, step[0], step[1], step[2])
			if _, isCall := err.(*lrcd.CallError); isCall {
				result = statusOf(err)
			} else if err == errBroken {
				result = "the disk broke"
			} else if err != nil {
				result = "local"
			}
			fmt.Println(result)
		}
	default:
		panic("unknown command")
	}
}

func main() {
	options := lrcd.Options{Token: os.Getenv("TOKEN"), Timeout: must(time.ParseDuration(os.Getenv("TIMEOUT") + "s"))}
	if pem := os.Getenv("TLS"); pem != "" {
		own := must(tls.LoadX509KeyPair(pem+"/cert", pem+"/key"))
		options.TLS = &tls.Config{RootCAs: x509.NewCertPool(), Certificates: []tls.Certificate{own}}
		options.TLS.RootCAs.AppendCertsFromPEM(must(os.ReadFile(pem + "/ca")))
	}
	client := must(lrcd.New(os.Getenv("ADDRESS"), options))
	defer client.Close()
	run(context.Background(), client, os.Args[1], os.Args[2:])
}
