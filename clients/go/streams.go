package lrcd

import (
	"context"
	"io"
	"iter"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"lrcd.example/lrcd/lrcdv1"
)

const pieceBytes = 256 << 10

// Stripes are the messages of an encoded stream, in order, or an error that ends it.
type Stripes = iter.Seq2[*lrcdv1.EncodeStreamResponse, error]

// EncodeStream encodes an object of any size, in stripes of stripeSize bytes; 0 leaves that to the server.
// Store each message whole: besides the stripe, it has the links that expose a missing, misplaced or foreign one.
//
// Each stream starts with the loop over it, and leaving the loop cancels it. Its source is read by another goroutine,
// which the loop's end waits for unless ctx is done. Trust a stream's output only once it has ended without an error.
func (c *Client) EncodeStream(ctx context.Context, code string, source io.Reader, stripeSize uint32) Stripes {
	return converse(ctx, c.Coding.EncodeStream, func(yield func(*lrcdv1.EncodeStreamRequest, error) bool) {
		request := &lrcdv1.EncodeStreamRequest{
			Selector:   &lrcdv1.EncodeStreamRequest_Code{Code: code},
			StripeSize: stripeSize,
		}
		var err error
		for yield(request, err) && !request.Last {
			request = &lrcdv1.EncodeStreamRequest{}
			request.Data, request.Last, err = readPiece(source)
		}
	})
}

// readPiece avoids io.ReadFull, whose ErrUnexpectedEOF cannot be told from that of a source which was cut short.
func readPiece(source io.Reader) (data []byte, last bool, err error) {
	data = make([]byte, 0, pieceBytes)
	for len(data) < cap(data) && err == nil {
		var count int
		count, err = source.Read(data[len(data):cap(data)])
		data = data[:len(data)+count]
	}
	if err == io.EOF {
		return data, true, nil
	}
	return data, false, err
}

// DecodeStream yields the bytes of each stripe, from what is left of the messages of EncodeStream.
func (c *Client) DecodeStream(ctx context.Context, stripes Stripes) iter.Seq2[*lrcdv1.DecodeStreamResponse, error] {
	return converse(ctx, c.Coding.DecodeStream, requestsFor(stripes, &lrcdv1.DecodeStreamRequest{}))
}

// RepairStream repairs each stripe in turn, as Repair does.
func (c *Client) RepairStream(
	ctx context.Context, stripes Stripes, want ...uint32,
) iter.Seq2[*lrcdv1.RepairStreamResponse, error] {
	return converse(ctx, c.Coding.RepairStream, requestsFor(stripes, &lrcdv1.RepairStreamRequest{Want: want}))
}

// requestsFor adds each stripe's fields to base by name, so that one which the protocol gains is not left behind.
func requestsFor[Request proto.Message](stripes Stripes, base Request) iter.Seq2[Request, error] {
	fields := base.ProtoReflect().Descriptor().Fields()
	return func(yield func(Request, error) bool) {
		for stored, err := range stripes {
			request := proto.CloneOf(base)
			stored.ProtoReflect().Range(func(from protoreflect.FieldDescriptor, value protoreflect.Value) bool {
				if to := fields.ByName(from.Name()); to != nil {
					request.ProtoReflect().Set(to, value)
				}
				return true
			})
			if !yield(request, err) {
				return
			}
		}
	}
}

// converse sends requests while it yields replies. An error among the requests cancels the call, and is yielded as it is.
func converse[Request, Reply any](
	ctx context.Context,
	open func(context.Context, ...grpc.CallOption) (grpc.BidiStreamingClient[Request, Reply], error),
	requests iter.Seq2[*Request, error],
) iter.Seq2[*Reply, error] {
	return func(yield func(*Reply, error) bool) {
		callCtx, cancel := context.WithCancel(ctx)
		defer cancel()
		call, err := open(callCtx)
		if err != nil {
			yield(nil, callError(err, nil))
			return
		}
		sent := make(chan error, 1)
		go func() {
			defer close(sent)
			if err := send(call, requests); err != nil {
				sent <- err
				cancel()
			}
		}()
		// Waits for the sender, so that the caller may then close or reuse the source.
		stop := func() error {
			cancel()
			select {
			case err := <-sent:
				return err
			case <-ctx.Done():
				return nil
			}
		}
		defer stop()

		reply, err := call.Recv()
		for ; err == nil; reply, err = call.Recv() {
			if !yield(reply, nil) {
				return
			}
		}
		if sourceErr := stop(); sourceErr != nil {
			yield(nil, sourceErr)
		} else if err != io.EOF {
			yield(nil, callError(err, call.Trailer()))
		}
	}
}

func send[Request, Reply any](call grpc.BidiStreamingClient[Request, Reply], requests iter.Seq2[*Request, error]) error {
	for request, err := range requests {
		if err != nil {
			return err
		}
		// The call has ended, and Recv will say why.
		if call.Send(request) != nil {
			return nil
		}
	}
	return call.CloseSend()
}
