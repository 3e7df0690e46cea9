using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Shots;
using OnlineSme.Cli.Views;
using OnlineSme.Models;
using OnlineSme.Records;
using static System.FormattableString;

namespace OnlineSme.Cli.Commands;

internal sealed class SimulateCommand : CliCommand
{
    private readonly Argument<string> modelFile = ModelArgument.Create();
    private readonly Option<string[]> at = CliOption.At();
    private readonly Option<long?> shots =
        CliOption.Count("--shots", "N", "How many shots to make. Without it, --send goes on until Ctrl-C.");
    private readonly Option<long?> seed = CliOption.Seed();
    private readonly Option<string?> output =
        CliOption.Text("--out", "FILE", "Write an NPY array of shape (shot, column, time).");
    private readonly Option<bool> force = CliOption.Force();
    private readonly Option<string?> send = CliOption.Text("--send", "NAME", "Stream the shots to this experiment.");
    private readonly Option<double?> rate = CliOption.Positive("--rate", "HZ", "Shots per second. Default: as fast as possible.");
    private readonly Option<string?> setting = CliOption.Text("--setting", "NAME", "The setting, if the model has several.");

    private readonly Option<long?> averages =
        CliOption.Count("--averages", "N", "Deliver the mean of every N shots as one row.", max: 1_000_000_000_000);

    private readonly Option<StoredType?> type =
        CliOption.Choice<StoredType>("--dtype", "The samples' type. Integers round and saturate, like an ADC. Default: float64.");

    private readonly ControlArguments controls = new();
    private readonly DriftArguments drifts = new();
    private readonly ServerArguments server = new(lasting: true);

    public SimulateCommand() : base("simulate", "Make records from a model, for a file or a server.") =>
        Takes([
            modelFile, at, shots, seed, output, force, send, rate, setting, averages, type, controls.Option,
            .. drifts.Symbols, .. server.Symbols,
        ]);

    public override string Notes => """
        Give --at, and one of --out and --send. A ramp or a random walk moves its
        parameter every 32 shots. With a [readout], the rows take the sweep's points
        in turn, and each holds its controls and then its result.

        Examples:
          sme simulate qubit.toml --at alpha=1.2,beta=0.7 --shots 1e4 --out shots.npy
          sme simulate qubit.toml --at alpha=1.2,beta=0.7 --send q0 --rate 1000 \
              --step alpha=1.32@20000
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var path = given.GetRequiredValue(modelFile);
        var model = ModelArgument.Read(path);
        var theta = Assignments.Point(at.Name, given.GetValue(at), model);
        if (given.GetValue(output) is null == given.GetValue(send) is null)
        {
            throw new UsageException("Say where the shots go, with either --out FILE or --send NAME.");
        }

        var key = (ulong)(given.GetValue(seed) ?? Random.Shared.Next());
        var index = SettingIndex(model, given.GetValue(setting));
        var instrument = new SimulatedInstrument(model, theta, key, index)
        {
            Averages = given.GetValue(averages) ?? 1,
            Rate = given.GetValue(rate),
            Drifts = drifts.Read(given, model, key),
            Points = controls.Points(given, model).FindAll(point => point[0] == index),
        };
        if (model.HasReadout && given.GetValue(type) is not (null or StoredType.Float64))
        {
            throw new UsageException("A readout's rows hold their controls too, so --dtype must be float64.");
        }

        if (given.GetValue(shots) % instrument.Averages > 0)
        {
            throw new UsageException(Invariant(
                $"--shots counts single shots, so it must be a multiple of --averages, but is {given.GetValue(shots)}."));
        }

        var job = new Job(model, instrument, given.GetValue(shots), given.GetValue(type) ?? StoredType.Float64, key);
        if (given.GetValue(send) is { } name)
        {
            using var lab = server.Connect(given, terminal);
            await SendAsync(job, await lab.GetAsync(name, stop), model.Settings[index], terminal, stop);
        }
        else
        {
            await WriteAsync(job, new OutputFile(given.GetValue(output)!, given.GetValue(force), path), terminal, stop);
        }
    }

    private static int SettingIndex(Model model, string? name) => name is null && model.Settings.Count > 1
        ? throw new UsageException($"Choose a setting with --setting: {string.Join(", ", model.Settings)}.")
        : UsageException.Guard(() => model.SettingIndex(name));

    private static async Task WriteAsync(Job job, OutputFile file, Terminal terminal, CancellationToken stop)
    {
        if (job.Shots is null)
        {
            throw new UsageException("Say how many shots to write, with --shots N.");
        }

        if (!file.HasExtension(".npy") && Path.HasExtension(file.Path))
        {
            throw new UsageException(
                $"--out writes NPY, so give the file the ending .npy and not {Path.GetExtension(file.Path)}.");
        }

        using (var writer = NpyWriter.Create(
            file.Path, job.Type, [job.Model.Controls.Count + job.Model.Columns.Count, job.Model.Record.Samples], file.Force))
        {
            var running = Progress.Show(
                terminal, "Simulating", progress => job.Run(writer.Write, progress, stop), CancellationToken.None);
            await running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (!running.IsCompletedSuccessfully)
            {
                terminal.Note($"{file.Path} holds only the first {Words.Count(writer.Rows, "row")}.");
            }

            await running;
        }

        var averages = job.Instrument.Averages;
        var rows = averages == 1 ? "" : $"{Words.Count(job.Shots.Value / averages, "row")}, the means of ";
        terminal.Print(Invariant($"Wrote {rows}{Words.Count(job.Shots.Value, "shot")} to {file.Path}. The seed was {job.Seed}."));
    }

    private static async Task SendAsync(
        Job job, Client.RemoteExperiment experiment, string setting, Terminal terminal, CancellationToken stop)
    {
        var (model, theirs, averages) = (job.Model, experiment.Info, job.Instrument.Averages);
        if (theirs.Columns.Count != model.Columns.Count || theirs.Samples != model.Record.Samples)
        {
            throw new UsageException(
                $"A shot of {theirs.Name} has {new RecordShape(theirs.Columns.Count, theirs.Samples)}, " +
                $"but this model makes {RecordShape.Of(model)}.");
        }

        if (theirs.Readout != model.HasReadout
            || !theirs.Controls.Select(c => c.Name).SequenceEqual(model.Controls.Select(c => c.Name)))
        {
            throw new UsageException($"The model of {theirs.Name} has another readout or other controls than this one.");
        }

        if (!theirs.Settings.Contains(setting) && !(setting.Length == 0 && theirs.Settings.Count == 1))
        {
            throw new UsageException($"The model of {theirs.Name} has other settings than this one.");
        }

        var upload = new Upload();
        await Progress.ShowAsync(terminal, "Connecting", progress => upload.RunAsync(
            experiment, () => job.Run(rows => upload.Send(rows, job.Type, setting, averages, stop), progress, stop), stop));
        upload.Rejections.Print(terminal, upload.Delivery.Rejected, upload.Delivery.Queued, records: null);
        terminal.Print(Invariant($"{upload.Summary(theirs.Name, averages)} The seed was {job.Seed}."));
        if (job.Shots is not null)
        {
            stop.ThrowIfCancellationRequested();
        }

        if (upload.Delivery is { Delivered: 0, Rejected: > 0 })
        {
            throw new FailureException("Every row was rejected.");
        }
    }

    private sealed record Job(Model Model, SimulatedInstrument Instrument, long? Shots, StoredType Type, ulong Seed)
    {
        public void Run(Action<ReadOnlySpan<double>> deliver, Progress progress, CancellationToken stop)
        {
            progress.Begin("Simulating", Shots, "shots");
            Instrument.OnShots = progress.Advance;
            Instrument.Run((Shots ?? long.MaxValue) / Instrument.Averages, deliver, stop);
        }
    }
}
