using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Client;
using Spectre.Console;
using Spectre.Console.Rendering;

namespace OnlineSme.Cli.Commands;

internal sealed class WatchCommand : CliCommand
{
    private readonly Argument<string> name = ServerArguments.Name();
    private readonly Option<bool> once = CliOption.Flag("--once", "Print the current estimate and end.");
    private readonly Option<EstimatorKind?> estimator = CliOption.Estimator();
    private readonly Option<long?> run = CliOption.Count("--run", "N", "Print the estimate of this run and end.");

    private readonly Option<double?> interval = CliOption.Positive(
        "--interval", "SECONDS", "The least time between estimates. Default: 1 for plain lines, and none for JSON.", max: 3600);

    private readonly Option<bool> json = CliOption.Json();
    private readonly ServerArguments server = new(lasting: true);
    private volatile string? outage;
    private volatile V1.Estimate? latest;

    public WatchCommand() : base("watch", "Follow an experiment's estimate.") =>
        Takes([name, once, estimator, run, interval, json, .. server.Symbols]);

    public override string Notes => """
        A terminal shows a live table, and a pipe gets a line for each estimate. A slow
        reader skips to the latest. Ctrl-C ends it.

        Examples:
          sme watch q0
          sme watch q0 --estimator likelihood --once --json
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var (kind, asJson) = (Words.Choice(given.GetValue(estimator) ?? default), given.GetValue(json));
        var single = given.GetValue(once) || given.GetValue(run) is not null;
        var live = terminal.OutIsScreen && !asJson && !single;
        using var lab = server.Connect(given, terminal, live ? cause => outage = cause : null);
        var experiment = await lab.GetAsync(given.GetRequiredValue(name), stop);
        if (single)
        {
            EstimateView.Print(terminal, await experiment.GetEstimateAsync(kind, given.GetValue(run) ?? 0, stop), asJson);
            return;
        }

        var pause = TimeSpan.FromSeconds(given.GetValue(interval) ?? (live ? LiveView.Frame.TotalSeconds : asJson ? 0 : 1));
        if (!live)
        {
            await FollowAsync(experiment, kind, pause, new EstimateLog(terminal, asJson).Print, stop);
            return;
        }

        latest = await experiment.GetEstimateAsync(kind, cancellation: stop);
        var rate = new ShotRate();
        var following = FollowAsync(experiment, kind, pause, next => latest = next, stop);
        await LiveView.ShowAsync(terminal, () => Draw(latest), () => Status(latest, rate), following);
    }

    /// <summary>Shows each estimate until told to stop.</summary>
    public static async Task FollowAsync(
        RemoteExperiment experiment, string estimator, TimeSpan pause, Action<V1.Estimate> show, CancellationToken stop)
    {
        try
        {
            await foreach (var estimate in experiment.WatchAsync(estimator, pause, stop))
            {
                show(estimate);
            }
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            // This is how a watch ends.
        }
    }

    private Rows Draw(V1.Estimate estimate) => outage is { } cause
        ? new(EstimateView.Render(estimate), EstimateView.Line($"OUT OF DATE. {cause}", "bold red"))
        : new(EstimateView.Render(estimate));

    private IRenderable Status(V1.Estimate estimate, ShotRate rate) =>
        EstimateView.Line($"{(outage is null ? rate.Describe(estimate.RunShots) : "Trying again.")} Ctrl-C ends.", "dim");
}
