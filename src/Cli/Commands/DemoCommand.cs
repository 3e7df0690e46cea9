using System.CommandLine;
using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Shots;
using OnlineSme.Cli.Views;
using OnlineSme.Client;
using OnlineSme.Models;
using OnlineSme.Records;
using OnlineSme.Server;

namespace OnlineSme.Cli.Commands;

internal sealed class DemoCommand : CliCommand
{
    private const double UsualRate = 500;
    private const double LongestSeconds = 8;

    private const string Qubit = Reports.Studies.Paper.Qubit + "\n\n[estimation]\nlikelihood = true";

    private static readonly double[] Truth = [1.2, 0.7];

    private readonly Option<long?> shots =
        CliOption.Count("--shots", "N", "End after so many shots. Default: go on until Ctrl-C.");

    private readonly Option<double?> rate =
        CliOption.Positive("--rate", "HZ", "Shots per second. Default: 500, or enough to make --shots in 8 seconds.");

    private readonly Option<long?> seed = CliOption.Seed();
    private readonly Option<long?> grpcPort =
        CliOption.Port("--grpc-port", "The port for clients, if it is free. Default: 50051.");
    private readonly Option<long?> httpPort =
        CliOption.Port("--http-port", "The dashboard's port, if it is free. Default: 8051.");
    private readonly Option<bool> json = CliOption.Json();

    public DemoCommand() : base("demo", "Watch a simulated qubit being estimated, live.") =>
        Takes(shots, rate, seed, grpcPort, httpPort, json);

    public override string Notes => """
        A real server estimates the Rabi frequency alpha and the measurement strength
        beta of a simulated qubit, whose shots reach it over gRPC. The experiment is
        called qubit, and the other commands work on it. Nothing is kept afterwards.

        Examples:
          sme demo
          sme demo --shots 5000
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var folder = Directory.CreateTempSubdirectory("sme-demo-");
        try
        {
            var options = new ServerOptions
            {
                DataDirectory = folder.FullName,
                GrpcPort = FreeOrAny((int)(given.GetValue(grpcPort) ?? ServeCommand.GrpcPort)),
                HttpPort = FreeOrAny((int)(given.GetValue(httpPort) ?? ServeCommand.HttpPort)),
                LogLevel = LogLevel.Error,
            };
            await using var server = await SmeServer.StartAsync(options, stop);
            terminal.Note($"Dashboard: {Words.Url(server.HttpAddress)}");
            terminal.Note($"Also try:  sme watch qubit --server {Words.Url(server.GrpcAddress)}");
            using var lab = new Lab(server.GrpcAddress.ToString());
            var qubit = await Progress.ShowAsync(
                terminal, "Preparing the model", _ => lab.CreateAsync("qubit", Qubit, "demo", stop));
            await ShowAsync(qubit, given, terminal, stop);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static int FreeOrAny(int port)
    {
        try
        {
            using var probe = new TcpListener(IPAddress.Loopback, port);
            probe.Start();
            return port;
        }
        catch (SocketException)
        {
            return 0;
        }
    }

    private async Task ShowAsync(RemoteExperiment qubit, ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var instrument = new SimulatedInstrument(Model.Parse(Qubit), Truth, (ulong)(given.GetValue(seed) ?? Random.Shared.Next()))
        {
            Rate = given.GetValue(rate) ?? Math.Max(UsualRate, given.GetValue(shots) / LongestSeconds ?? 0),
        };
        var view = new DemoView(Truth, await EstimatesAsync(qubit));
        if (terminal.OutIsScreen && !given.GetValue(json))
        {
            await LiveView.ShowAsync(terminal, view.Render, view.Status, MeasureAsync(LiveView.Frame, _ => { }));
            return;
        }

        var logs = qubit.Info.Estimators.ToDictionary(name => name, _ => new EstimateLog(terminal, given.GetValue(json)));
        await MeasureAsync(TimeSpan.FromSeconds(1), estimate => logs[estimate.Estimator].Print(estimate));
        if (!given.GetValue(json))
        {
            terminal.Out.WriteLine(view.Plain());
        }

        async Task MeasureAsync(TimeSpan pause, Action<V1.Estimate> log)
        {
            using var ended = CancellationTokenSource.CreateLinkedTokenSource(stop);
            var upload = new Upload();
            Task[] tasks =
            [
                upload.RunAsync(
                    qubit, () => instrument.Run(given.GetValue(shots) ?? long.MaxValue, Send, ended.Token), ended.Token),
                .. qubit.Info.Estimators.Select(name => WatchCommand.FollowAsync(qubit, name, pause, Show, ended.Token)),
            ];
            await Task.WhenAny(tasks);
            await ended.CancelAsync();
            await Task.WhenAll(tasks);
            Array.ForEach(await EstimatesAsync(qubit), Show);

            void Send(ReadOnlySpan<double> rows) => upload.Send(rows, StoredType.Float64, "", 1, ended.Token);

            void Show(V1.Estimate estimate)
            {
                view.Update(estimate);
                log(estimate);
            }
        }
    }

    private static Task<V1.Estimate[]> EstimatesAsync(RemoteExperiment qubit) =>
        Task.WhenAll(qubit.Info.Estimators.Select(name => qubit.GetEstimateAsync(name)));
}
