using System.Buffers;
using Google.Protobuf;
using Grpc.Core;
using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class FuzzTests
{
    private static readonly Rig Qubit = Rig.Qubit;
    private static readonly long[] Edges =
        [0, 1, -1, 2, 19, 20, 21, 1 << 26, int.MaxValue, int.MinValue, 1L << 62, long.MaxValue, long.MinValue];

    [Fact]
    public void Parse_MutatedBytes_AgreesWithTheGeneratedParserAndAllocatesLittle()
    {
        var random = new Random(4);
        for (var i = 0; i < 20_000; i++)
        {
            var bytes = Mutate(RandomRequest(random, i).ToByteArray(), random);
            var before = GC.GetAllocatedBytesForCurrentThread();
            using var message = IngestMessage.Parse(new ReadOnlySequence<byte>(bytes));
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);

            IngestRequest? expected = null;
            var failure = Record.Exception(() => expected = IngestRequest.Parser.ParseFrom(bytes));
            if (failure is not null || message.Request is null)
            {
                Assert.Equal((failure is not null, ErrorCodes.BadRequest), (message.Request is null, message.Error?.Code));
                continue;
            }

            var samples = ByteString.CopyFrom(message.Samples);
            message.Request.Batch?.Data = samples;
            message.Request.Fragment?.Data = samples;
            Assert.Equal(Known(expected!), Known(message.Request));
        }

        static IngestRequest Known(IngestRequest request) =>
            IngestRequest.Parser.WithDiscardUnknownFields(true).ParseFrom(request.ToByteArray());
    }

    /// <summary>Whatever is accepted here is a true copy of a known shot, so the sums can be checked at the end.</summary>
    [Fact]
    public async Task Stream_RandomFields_SettlesEveryBatchAndCorruptsNoSum()
    {
        var random = new Random(5);
        var accepted = new List<int>();
        await using var server = await TestServer.StartAsync();
        for (var shot = 0; shot < 400; shot++)
        {
            using var stream = await server.OpenAsync(Guid.NewGuid().ToString());
            var request = RandomRequest(random, shot);
            await stream.SendAsync(request);
            try
            {
                var sum = await stream.CloseAsync(retire: true);
                Assert.Equal(request.Batch?.Count ?? 1, sum.Accepted + sum.Rejected);
                Assert.All(sum.Rejections, rejection => Assert.NotEmpty(rejection.Reason));
                accepted.AddRange(Enumerable.Repeat(shot, (int)sum.Accepted));
            }
            catch (RpcException refusal)
            {
                Assert.Equal(StatusCode.InvalidArgument, refusal.StatusCode);
            }
        }

        Assert.InRange(accepted.Count, 50, 350);
        Expect.SameAs(Qubit.Accumulate(accepted).Fit(), await server.EstimateAsync());
    }

    [Fact]
    public async Task Stream_MutatedBytes_NeverStopsTheExperimentOrYieldsANumberThatIsNotFinite()
    {
        var random = new Random(6);
        var raw = Marshallers.Create<byte[]>(bytes => bytes, bytes => bytes);
        var method = new Method<byte[], byte[]>(MethodType.DuplexStreaming, V1.Ingest.Descriptor.FullName, "Stream", raw, raw);
        await using var server = await TestServer.StartAsync();
        for (var i = 0; i < 150; i++)
        {
            using var call = server.Channel.CreateCallInvoker().AsyncDuplexStreamingCall(method, null, default);
            try
            {
                var open = new IngestRequest { Open = new Open { Experiment = "q", Source = Guid.NewGuid().ToString() } };
                var mutants = Enumerable.Range(0, 8).Select(shot => Mutate(RandomRequest(random, shot).ToByteArray(), random));
                foreach (var bytes in mutants.Prepend(open.ToByteArray()).ToList())
                {
                    await call.RequestStream.WriteAsync(bytes).UnlessEnded();
                }

                await call.RequestStream.CompleteAsync().UnlessEnded();
                while (await call.ResponseStream.MoveNext().Soon())
                {
                    Assert.NotEmpty(call.ResponseStream.Current);
                }
            }
            catch (RpcException refusal)
            {
                Assert.Equal(StatusCode.InvalidArgument, refusal.StatusCode);
            }
        }

        var estimate = await server.EstimateAsync();
        Assert.True(estimate.Shots > 0);
        Assert.All(estimate.Parameters, parameter => Assert.True(double.IsFinite(parameter.Value + parameter.StandardError)));
        await server.ResetAsync();
        await server.SendAsync(Qubit.Batch(0, 100));
        Expect.SameAs(Qubit.Fit(0, 100), await server.EstimateAsync());
    }

    private static IngestRequest RandomRequest(Random random, int shot)
    {
        long Sometimes(long usual) => random.Next(8) == 0 ? Edges[random.Next(Edges.Length)] : usual;
        var values = Qubit.Values(shot % 1000, 1);
        values[random.Next(20)] += random.Next(10) == 0
            ? random.GetItems([double.NaN, double.PositiveInfinity, -1e305], 1)[0]
            : 0;
        var data = Rig.Pack(values.Take(random.Next(10) == 0 ? random.Next(20) : 20));
        var axes = Enumerable.Range(0, random.Next(6) == 0 ? random.Next(5) : 0).Select(_ => (Axis)random.Next(-1, 5)).ToList();
        var (number, run, setting) = (Sometimes(shot), Sometimes(1), random.Next(12) == 0 ? "other" : "");
        var averages = random.Next(12) == 0 ? random.GetItems([-1, long.MaxValue, long.MinValue], 1)[0] : random.Next(2);
        var type = (SampleType)(random.Next(12) == 0 ? random.Next(5, 9) : 0);
        var batch = new Batch { First = number, Count = (int)Sometimes(1), Axes = { axes }, Data = data };
        var fragment = new Fragment { Number = number, Offset = (int)Sometimes(0), Axes = { axes }, Data = data };
        (batch.Run, batch.Setting, batch.Averages, batch.SampleType) = (run, setting, averages, type);
        (fragment.Run, fragment.Setting, fragment.Averages, fragment.SampleType) = (run, setting, averages, type);
        return random.Next(2) == 0 ? new() { Batch = batch } : new() { Fragment = fragment };
    }

    private static byte[] Mutate(byte[] bytes, Random random)
    {
        for (var left = random.Next(3); left > 0; left--)
        {
            // Half of the changes fall among the first bytes, where the tags and lengths are.
            var at = random.Next(random.Next(2) == 0 ? Math.Min(16, bytes.Length) : bytes.Length);
            bytes[at] = (byte)random.Next(256);
        }

        return random.Next(16) switch
        {
            0 => bytes[..random.Next(bytes.Length)],
            1 => [.. bytes, .. bytes],
            _ => bytes,
        };
    }
}
