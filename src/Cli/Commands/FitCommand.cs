using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Shots;
using OnlineSme.Cli.Views;
using OnlineSme.Ingest.Wire;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Reports.Documents;
using OnlineSme.Reports.Figures;
using OnlineSme.V1;

namespace OnlineSme.Cli.Commands;

internal sealed class FitCommand : CliCommand
{
    private readonly Argument<string> modelFile = ModelArgument.Create();
    private readonly RecordArguments recordFiles = new();
    private readonly Option<EstimatorKind?> estimator = CliOption.Estimator();
    private readonly Option<long?> window =
        CliOption.Count("--window", "N", "Estimate from the last N shots; implies --estimator window.");

    private readonly Option<string[]> against =
        CliOption.List("--against", "NAME=VALUE,...", "Also give the Studentised statistic (estimate - VALUE) / error.");

    private readonly Option<string?> scores =
        CliOption.Text(
            "--scores", "FILE", "Write each row's score at the contrast estimate, as CSV, or as NPY if FILE ends in .npy.");

    private readonly Option<string?> plot =
        CliOption.Text("--plot", "FILE", "Draw the mean record or the sweep, the contrast's fit and the residuals, as SVG.");

    private readonly Option<bool> force = CliOption.Force();
    private readonly Option<bool> json = CliOption.Json();

    public FitCommand() : base("fit", "Estimate the parameters from files of records.") =>
        Takes([modelFile, recordFiles.Files, .. recordFiles.Symbols, estimator, window, against, scores, plot, force, json]);

    public override string Notes => """
        This is the server's estimator, run on the rows in the order given. A bad row
        is rejected and reported by itself. An estimate that is not usable still exits
        with 0, so a script should read "usable" in the JSON.

        Examples:
          sme fit qubit.toml shots.npy
          sme fit qubit.toml shots.npy --estimator likelihood --against alpha=1.2
          sme fit ramsey.toml x=x.npy y=y.npy --json
          sme fit cavity.toml mean.csv --averages 10000
          sme fit t1.toml sweep.npy --axes wait,shot --control wait=0:60:121
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var kind = given.GetValue(estimator) ?? (given.GetValue(window) is null ? EstimatorKind.Contrast : EstimatorKind.Window);
        var model = WithOnly(kind, ModelArgument.Read(given.GetRequiredValue(modelFile)), given.GetValue(window));
        var references = Assignments.Numbers(against.Name, given.GetValue(against), model.Quantities.Names);
        using var records = await recordFiles.OpenAsync(given, model, terminal, stop);
        if (kind == EstimatorKind.Likelihood && records.Averages > 1)
        {
            throw new UsageException(
                "The likelihood follows each shot's own noise, so it cannot use averaged rows. Use the contrast.");
        }

        var scoreFile = ScoreOutput(given, records);
        var plotFile =
            OutputFile.Plot(given.GetValue(plot), given.GetValue(force), [.. Inputs(given, records), scoreFile?.Path ?? ""]);
        var fit = new FileFit(records, remembersRejected: scoreFile is not null);
        var estimate = await Progress.Show(
            terminal, "Preparing the model", progress => fit.Run(model, kind, progress, stop), stop);
        fit.Rejections.Print(terminal, fit.RejectedCount, records.Rows, records);
        if (fit.Estimator.Shots == 0)
        {
            throw new UsageException(
                records.Rows == 0 ? "There are no shots to fit." : "Every row was rejected, so there is nothing to fit.");
        }

        if (scoreFile is not null)
        {
            // It is waited for even after Ctrl-C, so that the file ends with a whole row.
            await Progress.Show(
                terminal,
                "Scoring",
                progress => ScoreFile.Write(scoreFile, fit, records, progress, stop),
                CancellationToken.None);
        }

        Print(terminal, estimate, fit, references, given.GetValue(json));
        plotFile?.Write(Draw(model, fit.Estimator));
    }

    private static string Draw(Model model, Estimator estimator) => estimator.Traces() is [_, ..] traces
        ? RecordFigures.Fit(model, estimator.Latest(), traces).ToSvg()
        : estimator.Sweeps() is [_, ..] sweeps ? SweepFigures.Fit(model, estimator.Latest(), sweeps).ToSvg()
        : throw new FailureException("There is no fit to plot, because the model is undefined wherever it was tried.");

    /// <summary>The model with the wanted estimator on, and the others, which would only cost time, off.</summary>
    private static Model WithOnly(EstimatorKind kind, Model model, long? window)
    {
        if (window is not null && kind != EstimatorKind.Window)
        {
            throw new UsageException($"--window does not go with --estimator {Words.Choice(kind)}.");
        }

        var estimation = model.Estimation with
        {
            Likelihood = kind == EstimatorKind.Likelihood,
            Window = kind == EstimatorKind.Window ? window ?? model.Estimation.Window : 0,
            Trend = kind == EstimatorKind.Window && model.Estimation.Trend,
        };
        return kind == EstimatorKind.Window && estimation.Window == 0
            ? throw new UsageException(
                "The window needs a length: add --window N, or set window under [estimation] in the model.")
            : estimation == model.Estimation ? model : model.With(estimation);
    }

    private static void Print(Terminal terminal, Estimate estimate, FileFit fit, Dictionary<string, double> references, bool json)
    {
        var message = estimate.ToMessage();
        message.Rejected = fit.RejectedCount;
        message.RunShots = fit.Estimator.Shots;
        if (json)
        {
            terminal.Out.WriteLine(message.ToJson(against: references));
            return;
        }

        EstimateView.Print(terminal, message, json: false, references.Select(pair =>
            $"Against {pair.Key} = {Numerals.Exact(pair.Value)}: t = " +
            Numerals.Signed(estimate[pair.Key].Studentise(pair.Value))));
    }

    private string[] Inputs(ParseResult given, RecordSet records) =>
        [given.GetRequiredValue(modelFile), .. records.Sources.Select(source => source.Path)];

    private OutputFile? ScoreOutput(ParseResult given, RecordSet records) =>
        given.GetValue(scores) is not { } path ? null
        : records.Repeatable
            ? new(path, given.GetValue(force), Inputs(given, records))
            : throw new UsageException("--scores reads the records twice, so they must be in files and not in a pipe.");
}
