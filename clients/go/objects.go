package lrcd

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"lrcd.example/lrcd/lrcdv1"
)

// A put has no reply until its end, so only this much of it is kept for another attempt.
const putRetryBytes = 8 << 20

// Put stores all of source as an object, whose name is VAULT/KEY.
// If the source fails, nothing is stored, and its error is returned.
func (c *Client) Put(ctx context.Context, object string, source io.Reader) (*lrcdv1.PutObjectResponse, error) {
	return c.PutWith(ctx, &lrcdv1.PutObjectRequest{Shards: &lrcdv1.ShardSet{Object: object}}, source)
}

// PutFile is Put for the file at path.
func (c *Client) PutFile(ctx context.Context, object, path string) (*lrcdv1.PutObjectResponse, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return c.Put(ctx, object, file)
}

// PutWith is Put with the Shards, MinSpare and Overwrite of a request. The bytes and their length are the source's.
func (c *Client) PutWith(
	ctx context.Context, options *lrcdv1.PutObjectRequest, source io.Reader,
) (*lrcdv1.PutObjectResponse, error) {
	type request = lrcdv1.PutObjectRequest
	type reply = lrcdv1.PutObjectResponse
	open := func(ctx context.Context, _ ...grpc.CallOption) (grpc.BidiStreamingClient[request, reply], error) {
		call, err := c.PutObject(ctx, grpc.MaxRetryRPCBufferSize(putRetryBytes))
		return &grpc.GenericClientStream[request, reply]{ClientStream: call}, err
	}
	requests := func(yield func(*request, error) bool) {
		next := &request{Shards: options.Shards, MinSpare: options.MinSpare, Overwrite: options.Overwrite}
		var err error
		for yield(next, err) && !next.Last {
			next = &request{}
			next.Data, next.Last, err = readPiece(source)
		}
	}
	for stored, err := range converse(ctx, open, requests) {
		return stored, err
	}
	return nil, &CallError{Status: codes.Internal, Message: "the put ended without a reply"}
}

// Get writes an object to target, and returns the server's findings. After an error, target holds only a part.
func (c *Client) Get(ctx context.Context, object string, target io.Writer) (*lrcdv1.GetObjectResponse, error) {
	return c.GetWith(ctx, &lrcdv1.GetObjectRequest{Shards: &lrcdv1.ShardSet{Object: object}}, target)
}

// GetWith is Get for any set of shards, or for a range.
func (c *Client) GetWith(
	ctx context.Context, request *lrcdv1.GetObjectRequest, target io.Writer,
) (*lrcdv1.GetObjectResponse, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	call, err := c.GetObject(ctx, request)
	if err != nil {
		return nil, callError(err, nil)
	}
	var final *lrcdv1.GetObjectResponse
	reply, err := call.Recv()
	for ; err == nil; reply, err = call.Recv() {
		if _, err := target.Write(reply.Data); err != nil {
			return nil, err
		}
		final, reply.Data = reply, nil
	}
	if err != io.EOF {
		return nil, callError(err, call.Trailer())
	}
	if !final.GetLast() {
		return nil, &CallError{Status: codes.DataLoss, Message: "the object was cut short"}
	}
	return final, nil
}

// GetFile is Get into a file, which appears or is replaced only once it is whole.
func (c *Client) GetFile(ctx context.Context, object, path string) (*lrcdv1.GetObjectResponse, error) {
	mode := os.FileMode(0o666)
	if old, err := os.Lstat(path); err == nil {
		if mode = old.Mode(); !mode.IsRegular() {
			return nil, fmt.Errorf("%s is not a regular file", path)
		}
	}
	folder, _ := filepath.Split(path)
	file, err := os.OpenFile(folder+".lrcd-"+rand.Text()+".part", os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode.Perm())
	if err != nil {
		return nil, err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	reply, err := c.Get(ctx, object, file)
	if err == nil {
		err = file.Sync()
	}
	if err == nil {
		err = file.Close()
	}
	if err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return nil, err
	}
	return reply, nil
}

// Delete removes an object. It is no error if there is none.
func (c *Client) Delete(ctx context.Context, object string) (*lrcdv1.DeleteObjectResponse, error) {
	return c.DeleteObject(ctx, &lrcdv1.DeleteObjectRequest{Shards: &lrcdv1.ShardSet{Object: object}})
}

// List yields the objects whose keys start with prefix, in order, or an error that ends the list.
// It asks for a page only when the one before is used up. A pageSize of 0 leaves that to the server.
func (c *Client) List(ctx context.Context, vault, prefix string, pageSize uint32) iter.Seq2[*lrcdv1.ListedObject, error] {
	return func(yield func(*lrcdv1.ListedObject, error) bool) {
		request := &lrcdv1.ListObjectsRequest{Vault: vault, Prefix: prefix, Limit: pageSize}
		for {
			page, err := c.ListObjects(ctx, request)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, object := range page.Objects {
				if !yield(object, nil) {
					return
				}
			}
			if request.PageToken = page.NextPageToken; request.PageToken == "" {
				return
			}
		}
	}
}
