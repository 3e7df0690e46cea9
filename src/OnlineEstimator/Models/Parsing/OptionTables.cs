using OnlineSme.Models.Compilation;

namespace OnlineSme.Models.Parsing;

/// <summary>Why the value of a key cannot be used.</summary>
internal sealed record Objection(string Key, FormattableString Reason);

/// <summary>
/// Reads and checks <c>[record]</c> and <c>[estimation]</c>. The checks also serve options that come from code.
/// </summary>
internal static class OptionTables
{
    // In the order of their enums.
    public static readonly string[] Values = ["increments", "current"];
    public static readonly string[] Timings = ["average", "start", "end"];
    public static readonly string[] Refits = ["when-idle", "every-shot"];

    private const long MaxWindow = 1_000_000_000_000;

    public static RecordFormat ReadRecord(Field table, Constants constants)
    {
        table.Only("dt", "samples", "start", "drop_first", "drop_last", "values", "timing");
        return new(
            constants.Number(table.Required("dt")),
            (int)constants.Count(table.Required("samples"), ModelLimits.ShotLength),
            constants.Number(table["start"], 0),
            (int)constants.Count(table["drop_first"], ModelLimits.ShotLength),
            (int)constants.Count(table["drop_last"], ModelLimits.ShotLength),
            (RecordValues)(table["values"]?.Choice(Values) ?? 0),
            (RecordTiming)(table["timing"]?.Choice(Timings) ?? 0));
    }

    public static EstimationOptions ReadEstimation(Field table, Constants constants)
    {
        table.Only("refit", "likelihood", "window", "trend", "confidence", "misfit_tolerance", "accept");
        var defaults = new EstimationOptions();
        string[] codes = [.. WarningCodes.All];
        return new()
        {
            Refit = (RefitPolicy)(table["refit"]?.Choice(Refits) ?? 0),
            Likelihood = table["likelihood"]?.Flag() ?? defaults.Likelihood,
            Window = constants.Count(table["window"], MaxWindow),
            Trend = table["trend"]?.Flag() ?? defaults.Trend,
            Confidence = constants.Number(table["confidence"], defaults.Confidence),
            MisfitTolerance = constants.Number(table["misfit_tolerance"], defaults.MisfitTolerance),
            Accept = [.. (table["accept"]?.Items("an array of warning codes") ?? []).Select(code => codes[code.Choice(codes)])],
        };
    }

    /// <summary>When the last kept sample ends.</summary>
    public static double End(RecordFormat record) => record.Start + (record.Dt * (record.Samples - record.DropLast));

    public static Objection? Check(RecordFormat record, int columns, int settings)
    {
        long length = (long)record.Samples * columns, dropped = (long)record.DropFirst + record.DropLast;
        return record switch
        {
            { Dt: not (> 0 and <= double.MaxValue) } => new("dt", $"expected a finite dt > 0, found {record.Dt}"),
            { Samples: < 1 } => new("samples", $"expected samples >= 1, found {record.Samples}"),
            _ when length > ModelLimits.ShotLength => new(
                "samples", $"a shot has {length} samples in its {columns} column(s); the limit is {ModelLimits.ShotLength}"),
            _ when length * settings > ModelLimits.TotalLength => new(
                "samples",
                $"{settings} settings of {length} samples exceed the limit of {ModelLimits.TotalLength} samples in all"),
            { DropFirst: < 0 } => new("drop_first", $"expected drop_first >= 0, found {record.DropFirst}"),
            { DropLast: < 0 } => new("drop_last", $"expected drop_last >= 0, found {record.DropLast}"),
            _ when dropped >= record.Samples => new(
                record.DropFirst >= record.DropLast ? "drop_first" : "drop_last",
                $"expected drop_first + drop_last < samples, found {record.DropFirst} + {record.DropLast} >= {record.Samples}"),
            _ when !(End(record) > 0 && double.IsFinite(End(record))) => new(
                "start",
                $"expected the kept samples to end at a finite time after the system starts at t = 0, found {End(record)}"),
            _ when record.Start + record.Dt == record.Start => new(
                "start",
                $"expected a start that dt = {record.Dt} can be added to without being rounded away, found {record.Start}"),
            _ when !Enum.IsDefined(record.Values) => new("values", $"expected {Hints.List(Values)}, found {record.Values}"),
            _ when !Enum.IsDefined(record.Timing) => new("timing", $"expected {Hints.List(Timings)}, found {record.Timing}"),
            _ => null,
        };
    }

    public static Objection? Check(EstimationOptions options, RecordFormat record, Model model) => options switch
    {
        _ when !Enum.IsDefined(options.Refit) => new("refit", $"expected {Hints.List(Refits)}, found {options.Refit}"),
        { Window: < 0 or > MaxWindow } => new("window", $"expected a window from 0 to {MaxWindow}, found {options.Window}"),
        { Trend: true, Window: 0 } => new("trend", $"a trend is fitted over the window; set window to a number of shots"),
        { Confidence: not (> 0 and < 1) } => new(
            "confidence", $"expected a confidence between 0 and 1, such as 0.95, found {options.Confidence}"),
        { MisfitTolerance: not (>= 0 and <= double.MaxValue) } => new(
            "misfit_tolerance", $"expected a finite misfit_tolerance >= 0, found {options.MisfitTolerance}"),
        _ when options.Accept.FirstOrDefault(code => !WarningCodes.All.Contains(code)) is { } code => new(
            "accept", $"unknown warning code {Hints.Quote(code)}{Hints.Expected(code, WarningCodes.All)}"),
        { Likelihood: true } when model.HasReadout => new(
            "likelihood", $"the likelihood follows the noise of a record, and a [readout] has no record; use the contrast"),
        { Likelihood: true } when record.Timing != RecordTiming.Average && !model.IsSmoothed => new(
            "likelihood",
            $"the likelihood needs whole bins or a filter: expected timing 'average', found '{Timings[(int)record.Timing]}'"),
        _ => null,
    };
}
