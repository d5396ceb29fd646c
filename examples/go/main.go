// Command client stores a file as shards through lrcd, repairs them and decodes them.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"lrcd.example/lrcd"
	"lrcd.example/lrcd/lrcdv1"
)

var ctx = context.Background()

// check ends the program on an error.
func check(err error) {
	var failure *lrcd.CallError
	if errors.As(err, &failure) {
		log.Printf("%s\nreason: %s", failure, failure.Reason)
		for _, key := range slices.Sorted(maps.Keys(failure.Metadata)) {
			log.Printf("  %s=%s", key, failure.Metadata[key])
		}
		os.Exit(1)
	} else if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func report(label string, indices []uint32) {
	if len(indices) > 0 {
		fmt.Println(label, strings.Trim(fmt.Sprint(indices), "[]"))
	}
}

func shardPath(folder string, index uint32) string {
	return fmt.Sprintf("%s/disk-%d/shard", folder, index)
}

// write leaves either the old file or the whole new one.
func write(path string, data []byte) {
	check(os.MkdirAll(filepath.Dir(path), 0o777))
	partial := must(os.CreateTemp(filepath.Dir(path), "*.partial"))
	must(partial.Write(data))
	check(errors.Join(partial.Sync(), partial.Close()))
	check(os.Rename(partial.Name(), path))
}

// load returns the manifest with those of the shards that can be read.
func load(folder string, indices []uint32) *lrcdv1.Stripe {
	stripe := &lrcdv1.Stripe{}
	check(proto.Unmarshal(must(os.ReadFile(folder+"/manifest")), stripe))
	for _, index := range indices {
		if data, err := os.ReadFile(shardPath(folder, index)); err == nil {
			stripe.Shards = append(stripe.Shards, &lrcdv1.Shard{Index: &index, Data: data})
		} else {
			fmt.Println("unreadable", index)
		}
	}
	return stripe
}

// survey tells the shards that are there from those that are missing or of the wrong size. It opens none.
func survey(folder string) (present, lost []uint32) {
	manifest := load(folder, nil)
	for index := range uint32(len(manifest.Checksums)) {
		if info, err := os.Stat(shardPath(folder, index)); err == nil && info.Size() == int64(manifest.ShardSize) {
			present = append(present, index)
		} else {
			lost = append(lost, index)
		}
	}
	return present, lost
}

func store(client *lrcd.Client, code, file, folder string) {
	if _, err := os.Stat(folder + "/manifest"); err == nil {
		log.Fatal(folder, " already holds an object")
	}
	stripe := must(client.Encode(ctx, code, must(os.ReadFile(file))))
	for _, shard := range stripe.Shards {
		write(shardPath(folder, shard.GetIndex()), shard.Data)
	}
	stripe.Shards = nil
	write(folder+"/manifest", must(proto.Marshal(stripe)))
	fmt.Println("stored", len(stripe.Checksums), "shards")
}

func repair(client *lrcd.Client, folder string) {
	read := func(index uint32, offset, length int64) ([]byte, error) {
		file, err := os.Open(shardPath(folder, index))
		if err != nil {
			return nil, err
		}
		defer file.Close()
		return io.ReadAll(io.NewSectionReader(file, offset, length))
	}
	for _, lost := survey(folder); len(lost) > 0; {
		reply := must(client.RepairFrom(ctx, load(folder, nil), read, lost...))
		for _, shard := range reply.Shards {
			write(shardPath(folder, shard.GetIndex()), shard.Data)
		}
		report("read", reply.Read)
		report("rebuilt", lost)
		// A helper that proved corrupt is rebuilt next.
		lost = reply.Corrupt
	}
}

func decode(client *lrcd.Client, folder, file string) {
	present, _ := survey(folder)
	reply := must(client.Coding.Decode(ctx, &lrcdv1.DecodeRequest{Stripe: load(folder, present)}))
	report("corrupt", reply.Corrupt)
	write(file, reply.Data)
	fmt.Println("decoded", len(reply.Data), "bytes")
}

func connect(address string) *lrcd.Client {
	return must(lrcd.New(address, lrcd.Options{Token: os.Getenv("LRCD_AUTH_TOKEN"), Timeout: 5 * time.Minute}))
}

func main() {
	log.SetFlags(0)
	switch args := os.Args[1:]; {
	case len(args) == 5 && args[1] == "store":
		store(connect(args[0]), args[2], args[3], args[4])
	case len(args) == 3 && args[1] == "repair":
		repair(connect(args[0]), args[2])
	case len(args) == 4 && args[1] == "decode":
		decode(connect(args[0]), args[2], args[3])
	default:
		log.Fatal("usage: client ADDRESS (store CODE FILE FOLDER | repair FOLDER | decode FOLDER FILE)")
	}
}
