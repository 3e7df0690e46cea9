using System.Net;
using System.Threading.Channels;
using Grpc.Core;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;
using OnlineSme.Server.Access;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class WrongTokenTests : ILogger
{
    private const string Wrong = "wrong-0123456789abcdef";
    private const string List = "api/v1/experiments";

    private readonly WatchedTime time = new();
    private readonly List<string> log = [];

    [Theory]
    [InlineData("gRPC")]
    [InlineData("header")]
    [InlineData("cookie")]
    [InlineData("sign-in")]
    public async Task WrongTokens_OverTheAllowance_WaitWhileRightOnesFromThatAddressPass(string way)
    {
        await using var server = await WebServer.StartAsync(WebServer.WithTokens, options: new() { Time = time });
        var client = new Experiments.ExperimentsClient(server.Grpc());
        for (var i = 0; i < WrongTokens.Allowance; i++)
        {
            await GuessAsync();
        }

        var held = GuessAsync();
        await time.Delays.Reader.ReadAsync().AsTask().Soon();

        Assert.Single((await client.ListAsync(new(), Bearer(WebServer.ReadToken)).Soon()).Experiments);
        Assert.Equal(HttpStatusCode.OK, (await server.Http(WebServer.ReadToken).GetAsync(List)).StatusCode);
        Assert.False(held.IsCompleted);
        time.Advance(WrongTokens.Delay);
        await held.Soon();

        time.Advance(WrongTokens.Period);
        Assert.Equal(
            [
                $"Refused a wrong token from 127.0.0.1 over {(way == "gRPC" ? "gRPC" : "HTTP")} ",
                "Refused 21 wrong tokens within 10 minutes, 21 of them from 127.0.0.1 ",
            ],
            server.Log.Split('\n').Where(line => line.Contains("wrong token", StringComparison.Ordinal)));
        Assert.DoesNotContain("0123456789", server.Log, StringComparison.Ordinal);
        await GuessAsync().Soon();

        async Task GuessAsync()
        {
            if (way == "gRPC")
            {
                await Expect.RefusalAsync(
                    StatusCode.Unauthenticated, ErrorCodes.Unauthenticated, () => client.ListAsync(new(), Bearer(Wrong)).Soon());
                return;
            }

            var header = way == "cookie"
                ? $"Cookie: sme-session-{server.Address.Port}={Wrong}"
                : $"Authorization: Bearer {Wrong}";
            using var response = await (way == "sign-in"
                ? server.AskAsync("POST", "api/v1/session", header)
                : server.AskAsync("GET", List, header));
            Assert.Equal(HttpStatusCode.Unauthorized, response.StatusCode);
        }
    }

    [Fact]
    public async Task MissingTokens_AreNeitherLoggedNorSlowed()
    {
        await using var server = await WebServer.StartAsync(WebServer.WithTokens, options: new() { Time = time });
        var http = server.Http();

        for (var i = 0; i <= WrongTokens.Allowance; i++)
        {
            Assert.Equal(HttpStatusCode.Unauthorized, (await http.GetAsync(List)).StatusCode);
        }

        Assert.DoesNotContain("wrong token", server.Log, StringComparison.Ordinal);
    }

    [Fact]
    public void WrongTokens_FromManyAddresses_KeepTheLogAndTheHeldAnswersBounded()
    {
        const int Addresses = 5000;
        var wrong = new WrongTokens(this, time);

        var waiting = Enumerable.Range(0, Addresses).Select(i => wrong.NoteAsync(From($"10.0.{i / 256}.{i % 256}"), "HTTP"))
            .Count(answer => !answer.IsCompleted);
        wrong.Dispose();

        Assert.Equal(WrongTokens.MostHeld, waiting);
        Assert.Equal(WrongTokens.LoggedAddresses + 1, log.Count);
        Assert.EndsWith(
            $"{Addresses - WrongTokens.CountedAddresses} of them from other addresses", log[^1], StringComparison.Ordinal);
    }

    [Fact]
    public void WrongTokens_FromOneIPv6Network_ShareAnAllowance()
    {
        using var wrong = new WrongTokens(this, time);

        var atOnce = Enumerable.Range(1, 30).Count(i => wrong.NoteAsync(From($"fd00:1::{i}"), "HTTP").IsCompleted);

        Assert.Equal(WrongTokens.Allowance, atOnce);
        Assert.True(wrong.NoteAsync(From("fd00:2::1"), "HTTP").IsCompleted);
        Assert.Contains("fd00:1::/64", log[0], StringComparison.Ordinal);
    }

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter) =>
        log.Add(formatter(state, exception));

    private static Metadata Bearer(string token) => new() { { "authorization", $"Bearer {token}" } };

    private static DefaultHttpContext From(string address) =>
        new() { Connection = { RemoteIpAddress = IPAddress.Parse(address) } };

    /// <summary>Tells when an answer begins to wait.</summary>
    private sealed class WatchedTime : FakeTimeProvider
    {
        public Channel<ITimer> Delays { get; } = Channel.CreateUnbounded<ITimer>();

        public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
        {
            var timer = base.CreateTimer(callback, state, dueTime, period);
            if (dueTime == WrongTokens.Delay && period == Timeout.InfiniteTimeSpan)
            {
                Delays.Writer.TryWrite(timer);
            }

            return timer;
        }
    }
}
