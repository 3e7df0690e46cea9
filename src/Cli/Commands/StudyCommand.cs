using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Reports.Documents;
using OnlineSme.Reports.Studies;
using static System.FormattableString;

namespace OnlineSme.Cli.Commands;

internal sealed class StudyCommand : CliCommand
{
    private const int MostDesigns = 100;

    // Every fit is kept for the figures, with its two matrices. This is about 1 GB of them.
    private const double MostKeptBytes = 1e9;

    private readonly Argument<string?> modelFile =
        new("MODEL") { Description = "The model file (TOML).", Arity = ArgumentArity.ZeroOrOne };

    private readonly Option<string[]> at = CliOption.At();
    private readonly Option<string[]> shots = CliOption.List("--shots", "N,...", "The numbers of shots. Default: 100,1000.");
    private readonly Option<string[]> dt = CliOption.List("--dt", "DT,...", "The bin widths. Default: the model's.");

    private readonly Option<long?> replications =
        CliOption.Count("--replications", "R", "How many runs to make of each design. Default: 1000.", 2, 1_000_000);

    private readonly Option<long?> seed = CliOption.Seed();
    private readonly Option<EstimatorKind?> estimator = CliOption.Estimator(EstimatorKind.Contrast, EstimatorKind.Likelihood);

    private readonly Option<long?> averages =
        CliOption.Count("--averages", "N", "Fit the mean of every N shots as one row.", max: 1_000_000_000_000);

    private readonly ControlArguments controls = new();

    private readonly Option<long?> suggest =
        CliOption.Count("--suggest", "ROWS", "Follow suggestions instead of an even sweep, with ROWS rows at each point.");

    private readonly Option<string?> target =
        CliOption.Text("--target", "QUANTITY", "What suggestions aim at. Default: all that are not nuisances.");

    private readonly Option<bool> paper = CliOption.Flag("--paper", "Repeat the paper's study, and compare with its tables.");

    private readonly Option<string?> report =
        CliOption.Text("--report", "FILE", "Where to write the HTML report. Default: a new file here; none with --json.");

    private readonly Option<long?> threads = CliOption.Count("--threads", "N", "How many cores to use. Default: all.", max: 4096);
    private readonly Option<bool> force = CliOption.Force();
    private readonly Option<bool> json = CliOption.Json("Print JSON, one line for each design.");

    public StudyCommand() : base("study", "Test the estimator on simulated runs: bias, coverage and warnings.") =>
        Takes(
            modelFile, at, shots, dt, replications, seed, estimator, averages, controls.Option, suggest, target, paper, report,
            threads, force, json);

    public override string Notes => """
        Every number of shots is tried with every bin width. A bin width must divide
        the record's length, which is kept. Settings share the shots equally. The
        result depends on the seed, and not on the number of threads.

        Examples:
          sme study qubit.toml --at alpha=1.2,beta=0.7 --shots 100,1000 --dt 0.5,0.1
          sme study qubit.toml --at alpha=1.2,beta=0.7 --estimator likelihood --json
          sme study --paper
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var (isPaper, asJson, path) = (given.GetValue(paper), given.GetValue(json), given.GetValue(modelFile));
        var named = given.GetValue(report) is { } name ? new OutputFile(name, given.GetValue(force), path ?? "") : null;
        var reported = named is not null || !asJson;
        var runs = (int)(given.GetValue(replications) ?? Paper.Replications);
        var key = (ulong)(given.GetValue(seed) ?? Random.Shared.Next());
        var study = isPaper ? PaperStudy(given, runs, key, bothTimings: reported) : OwnStudy(given, runs, key);
        CheckSize(study);

        var designs = await Progress.Show(terminal, "Preparing the model", progress =>
        {
            progress.Begin("Simulating and fitting", study.Replications * study.Shots[^1], "shots");
            var cores = (int)(given.GetValue(threads) ?? Environment.ProcessorCount);
            return UsageException.Guard(() => study.Run(cores, progress.Advance, stop));
        }, stop);

        designs = [.. designs.OrderBy(design => design.Shots)];
        StudyView.Print(terminal, study, designs, isPaper, asJson);
        if (reported)
        {
            var html = isPaper ? StudyReport.OfPaper(study, designs) : StudyReport.Of(study, designs, Path.GetFileName(path!));
            var file = named ?? NewReport(isPaper ? "paper" : Path.GetFileNameWithoutExtension(path!));
            file.Write(html);
            terminal.Note($"Wrote the report to {file.Path}.");
        }
    }

    private static OutputFile NewReport(string stem) => new(
        Enumerable.Range(1, int.MaxValue)
            .Select(n => n == 1 ? $"{stem}-study.html" : Invariant($"{stem}-study-{n}.html"))
            .First(name => !Path.Exists(name)),
        force: false);

    private static void CheckSize(Study study)
    {
        var (designs, count) = ((long)study.Shots.Count * study.Records.Count, study.Truth.Length);
        var most = MostKeptBytes / (designs * (400 + (16.0 * count * (count + 6))));
        if (designs > MostDesigns)
        {
            throw new UsageException(
                Invariant($"--shots and --dt make {designs:N0} designs, but a study takes at most {MostDesigns}."));
        }

        if (study.Replications > most)
        {
            throw new UsageException(Invariant($"A study of this size has room for at most {Math.Floor(most):N0} replications."));
        }
    }

    private static double[] Positives(ParseResult given, Option<string[]> option)
    {
        var items = (given.GetValue(option) ?? []).SelectMany(list => list.Split(',', StringSplitOptions.TrimEntries));
        return [.. items.Select(text => Assignments.Number(option.Name, text.Replace("_", "")) is > 0 and var value
            ? value
            : throw new UsageException($"{option.Name} takes numbers above 0 with commas between them, but got '{text}'."))
                .Distinct()];
    }

    private Study PaperStudy(ParseResult given, int runs, ulong key, bool bothTimings)
    {
        var extra = given.GetValue(modelFile) is not null
            ? "a model file"
            : Array.Find<Option>(
                [at, shots, dt, estimator, averages, controls.Option, suggest, target],
                option => given.GetResult(option) is { Implicit: false })?.Name;
        return extra is null
            ? Paper.Study(runs, key, bothTimings)
            : throw new UsageException($"--paper fixes the model and the designs, so it does not go with {extra}.");
    }

    private Study OwnStudy(ParseResult given, int runs, ulong key)
    {
        var model = ModelArgument.Read(
            given.GetValue(modelFile) ?? throw new UsageException("Give a model file and --at, or else --paper."));
        var truth = Assignments.Point(at.Name, given.GetValue(at), model);
        var (kind, perRow) = (given.GetValue(estimator) ?? EstimatorKind.Contrast, given.GetValue(averages) ?? 1);
        if (kind == EstimatorKind.Likelihood && perRow > 1)
        {
            throw new UsageException(
                "The likelihood follows each shot's own noise, so it cannot use averaged rows. Use the contrast.");
        }

        RefuseMisfits(given, model);
        RecordFormat[] records = Positives(given, dt) is [_, ..] widths
            ? [.. widths.Select(width => UsageException.Guard(() => model.Record.WithDt(width)))]
            : [model.Record];
        return new(model, truth, ShotCounts(given, model, perRow), records, runs, key)
        {
            Estimator = kind,
            Averages = perRow,
            Points = controls.Points(given, model),
            Suggestions = given.GetValue(suggest) is { } rows ? (given.GetValue(target), rows) : null,
        };
    }

    private void RefuseMisfits(ParseResult given, Model model)
    {
        var (suggests, aim) = (given.GetValue(suggest) is not null, given.GetValue(target));
        var fault = model.HasReadout && given.GetValue(dt) is [_, ..] ? "A [readout] has no bins, so --dt does not apply."
            : suggests && !model.HasReadout ? "--suggest needs a model with a [readout]."
            : suggests && given.GetValue(controls.Option) is [_, ..]
                ? "Suggestions choose their own points, so leave out --control."
            : aim is not null && !suggests ? "--target goes with --suggest."
            : aim is not null && !model.Quantities.Names.Contains(aim)
                ? $"--target: there is no quantity '{aim}'. The model has {string.Join(", ", model.Quantities.Names)}."
            : null;
        if (fault is not null)
        {
            throw new UsageException(fault);
        }
    }

    private long[] ShotCounts(ParseResult given, Model model, long perRow)
    {
        var counts = Positives(given, shots) is [_, ..] listed ? listed : [100, 1000];
        foreach (var count in counts)
        {
            var fault = !double.IsInteger(count) || count > 1e12 ? "must be whole numbers up to 1e12"
                : count % perRow > 0 ? "counts single shots, so each number must be a multiple of --averages"
                : count / perRow < model.Settings.Count ? "must give every setting a row"
                : null;
            if (fault is not null)
            {
                throw new UsageException($"--shots {fault}, but one is {Numerals.Exact(count)}.");
            }
        }

        return [.. counts.Order().Select(count => (long)count)];
    }
}
