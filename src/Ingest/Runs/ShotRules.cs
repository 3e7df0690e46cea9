using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Sources;
using OnlineSme.Ingest.Wire;
using OnlineSme.Models;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Runs;

/// <summary>What a batch or a fragment must be for its model. Each check returns null, or why the shots are rejected.</summary>
internal sealed class ShotRules(Model model)
{
    private const long HighestNumber = 1L << 62;
    private const int MostShots = 1 << 26;
    private const long MostAverages = 1_000_000_000_000;

    private readonly Dictionary<string, int> settings = model.Settings.Index()
        .ToDictionary(entry => entry.Item, entry => entry.Index);

    private readonly Dictionary<string, int> controls = model.Controls.Index()
        .ToDictionary(entry => entry.Item.Name, entry => entry.Index);

    /// <summary>For the last batch that passed: the model's index of each control that begins its rows.</summary>
    public int[] ControlPlaces { get; } = new int[model.Controls.Count];

    /// <summary>Shots without proper numbers cannot even be rejected, so this error ends the stream.</summary>
    public static RequestException? CheckNumbers(long first, int count) =>
        count is < 1 or > MostShots
            ? RequestException.BadRequest(Invariant($"A batch must have 1 to 2^26 shots, but its count is {count}."))
        : first < 0 || first > HighestNumber - count + 1
            ? RequestException.BadRequest(Invariant($"Shot numbers must be from 0 to 2^62, but a message starts at {first}."))
        : null;

    public static Refusal? CheckRun(long run, long current) =>
        run == current ? null
        : run > 0 && run < current
            ? new Refusal(
                RejectionCodes.EarlierRun, Invariant($"The shot belongs to run {run}, but the experiment is in run {current}."))
        : new Refusal(RejectionCodes.UnknownRun, Invariant($"There is no run {run}; the experiment is in run {current}."));

    public Refusal? Check(Batch batch, int bytes, long currentRun, out RowKind kind, out SampleLayout layout)
    {
        layout = default;
        if ((CheckKind(batch.Run, batch.Setting, batch.Averages, currentRun, out kind)
            ?? CheckType(batch.SampleType) ?? CheckControls(batch)) is { } refusal)
        {
            return refusal;
        }

        kind = batch.AveragesUnknown ? kind with { Averages = Estimator.UnknownAverages } : kind;
        var (columns, samples, size) = (controls.Count + model.Columns.Count, model.Record.Samples, batch.SampleType.Size());
        var expected = (long)batch.Count * columns * samples * size;
        return bytes == expected
            ? SampleLayout.TryCreate(batch.SampleType, batch.Axes, batch.Count, columns, samples, out layout)
            : new Refusal(
                RejectionCodes.WrongLength,
                (controls.Count > 0
                    ? Invariant($"A row has {controls.Count} control(s) and {model.Columns.Count} result(s), so ")
                    : Invariant($"The model calls for {columns} column(s) of {samples} samples a shot, so "))
                + Invariant($"{batch.Count} shot(s) of {size}-byte samples take {expected} bytes, but there are {bytes}."));
    }

    public Refusal? Check(Fragment fragment, int bytes, long currentRun, out RowKind kind, out SampleLayout layout)
    {
        layout = default;
        if ((CheckKind(fragment.Run, fragment.Setting, fragment.Averages, currentRun, out kind)
            ?? CheckType(fragment.SampleType)) is { } refusal)
        {
            return refusal;
        }

        if (controls.Count > 0)
        {
            return new Refusal(
                RejectionCodes.BadControls, "A fragment carries no controls. Send a readout's results in batches.");
        }

        var (columns, samples, size) = (model.Columns.Count, model.Record.Samples, fragment.SampleType.Size());
        var (times, rest) = Math.DivRem(bytes, columns * size);
        if (times == 0 || rest != 0)
        {
            return new Refusal(
                RejectionCodes.WrongLength,
                Invariant($"A fragment must hold {size}-byte samples for each of {columns} column(s), but has {bytes} bytes."));
        }

        return fragment.Offset >= 0 && fragment.Offset <= samples - times
            ? SampleLayout.TryCreate(fragment.SampleType, fragment.Axes, 1, columns, times, out layout)
            : new Refusal(
                RejectionCodes.WrongLength,
                Invariant(
                    $"A fragment of {times} samples at offset {fragment.Offset} lies outside the record of {samples} samples."));
    }

    private static Refusal? CheckType(SampleType type) =>
        type.Size() > 0 ? null : new Refusal(RejectionCodes.BadLayout, Invariant($"There is no sample type {(int)type}."));

    private Refusal? CheckControls(Batch batch)
    {
        if (batch.AveragesUnknown && (batch.Averages > 1 || !model.HasReadout))
        {
            return new Refusal(
                RejectionCodes.BadAverages, "Unknown averages need a model with a [readout], and no number of averages.");
        }

        var seen = 0;
        for (var i = 0; i < batch.Controls.Count; i++)
        {
            if (!controls.TryGetValue(batch.Controls[i], out var index) || (seen & (1 << index)) != 0)
            {
                var name = RequestException.Quote(batch.Controls[i]);
                return new Refusal(
                    RejectionCodes.BadControls,
                    controls.ContainsKey(batch.Controls[i]) ? $"The control {name} is named twice."
                    : controls.Count == 0 ? $"There is no control {name}; the model has no [controls]."
                    : $"There is no control {name}; the model has {string.Join(", ", controls.Keys)}.");
            }

            seen |= 1 << (ControlPlaces[i] = index);
        }

        return batch.Controls.Count < controls.Count ? Lacking(seen)
            : controls.Count > 0 && (batch.SampleType != SampleType.Float64 || batch.Axes.Count > 0)
                ? new Refusal(RejectionCodes.BadLayout, "Rows with controls must be float64, with no order of axes.")
            : null;
    }

    private Refusal Lacking(int seen) => new(
        RejectionCodes.BadControls,
        $"The shot lacks a value for {string.Join(", ", controls.Keys.Where(name => (seen & (1 << controls[name])) == 0))}.");

    private Refusal? CheckKind(long run, string setting, long averages, long currentRun, out RowKind kind)
    {
        var index = setting.Length == 0 && settings.Count == 1 ? 0 : settings.GetValueOrDefault(setting, -1);
        kind = new RowKind(run == 0 ? currentRun : run, index, Math.Max(averages, 1));
        return CheckRun(kind.Run, currentRun)
            ?? (index < 0 ? UnknownSetting(setting) : null)
            ?? (averages is < 0 or > MostAverages
                ? new Refusal(
                    RejectionCodes.BadAverages,
                    Invariant($"A row must be the mean of 1 to 10^12 shots, but averages is {averages}."))
                : null);
    }

    private Refusal UnknownSetting(string name)
    {
        var known = model.Settings is [""]
            ? "the model has no settings"
            : $"the model has {string.Join(", ", model.Settings.Take(12).Select(RequestException.Quote))}"
                + (settings.Count > 12 ? ", ..." : "");
        return new Refusal(
            RejectionCodes.UnknownSetting,
            name.Length == 0
                ? $"The shot must name its setting; {known}."
                : $"There is no setting {RequestException.Quote(name)}; {known}.");
    }
}
