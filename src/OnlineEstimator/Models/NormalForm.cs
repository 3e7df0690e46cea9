using System.Globalization;
using OnlineSme.Models.Parsing;

namespace OnlineSme.Models;

/// <summary>A model as a list of keys and values in a normal form, with defaults filled in, for comparing two models.</summary>
internal static class NormalForm
{
    /// <summary>Everything but the record and the estimation options, which code can replace.</summary>
    public static IEnumerable<(string Key, string Value)> Of(ModelFile file) =>
    [
        ("time_unit", file.TimeUnit),
        ("parameters", string.Join(", ", file.Parameters.Select(parameter => parameter.Name))),
        .. file.Parameters.SelectMany(p => Table(
            $"parameters.{p.Name}",
            ("min", p.Min), ("max", p.Max), ("guess", p.Guess), ("unit", p.Unit), ("periodic", p.Periodic),
            ("prior", p.Prior is { } prior ? Invariant($"{prior.Value} +- {prior.Error}") : "none"), ("nuisance", p.Nuisance))),
        .. file.Derived.SelectMany(each => Table($"derived.{each.Name}", ("value", each.Value), ("unit", each.Unit))),
        ("derived", string.Join(", ", file.Derived.Select(each => each.Name))),
        .. file.Definitions.Select(definition => ($"definitions.{definition.Name}", $"{definition.Value}")),
        .. file.Spreads.Select(each => ($"spread.{each.Name}", $"{each.Deviation}")),
        ("spread", string.Join(", ", file.Spreads.Select(each => each.Name))),
        ("settings", string.Join(", ", file.Settings.Select(setting => $"\"{setting.Name}\""))),
        .. file.Settings.SelectMany(s => s.Overrides.Select(pair => ($"settings.{s.Name}.{pair.Key}", $"{pair.Value}"))),
        .. Table(
            "system",
            ("hamiltonian", file.Hamiltonian),
            ("dissipators", $"[{string.Join(", ", file.Dissipators)}]"),
            ("initial_state", file.InitialState)),
        ("controls", string.Join(", ", file.Controls.Select(control => control.Name))),
        .. file.Controls.SelectMany(c => Table(
            $"controls.{c.Name}",
            ("min", c.Min), ("max", c.Max), ("step", c.Step ?? 0), ("unit", c.Unit),
            ("values", string.Join(", ", c.Values.Select(value => Invariant($"{value}")))))),
        .. file.Readout is not { } readout ? [] : Table(
            "readout",
            ("time", readout.Time), ("operator", readout.Operator), ("detection", readout.Heterodyne ? "heterodyne" : "homodyne"),
            ("gain", readout.Gain), ("offset", readout.Offset), ("noise", readout.Noise)),
        ("channels", string.Join(", ", file.Channels.Select(channel => $"\"{channel.Name}\""))),
        .. file.Channels.SelectMany(channel => Table(
            $"channels.{channel.Name}",
            ("operator", channel.Operator),
            ("detection", channel.Heterodyne ? "heterodyne" : "homodyne"),
            ("efficiency", channel.Efficiency),
            ("phase", channel.Phase),
            ("gain", channel.Gain),
            ("offset", channel.Offset),
            ("response_time", channel.ResponseTime),
            ("delay", channel.Delay),
            ("carrier", channel.Path.Carrier),
            ("filter", Describe(channel.Path.Filter)),
            ("calibrate", channel.Path.Calibrate))),
    ];

    public static string? Difference(Model here, Model other)
    {
        var (ours, theirs) = (Of(here), Of(other));
        string? key =
            ours.Keys.Concat(theirs.Keys).FirstOrDefault(key => ours.GetValueOrDefault(key) != theirs.GetValueOrDefault(key));
        if (key is null)
        {
            return null;
        }

        var (x, y) = (ours.GetValueOrDefault(key), theirs.GetValueOrDefault(key));
        int shared = x.AsSpan().CommonPrefixLength(y), skip = shared < 50 ? 0 : shared - 20;
        return $"{key} is {Show(x)} in this model and {Show(y)} in the other";

        string Show(string? value) => value is null ? "absent" : Hints.Quote(skip == 0 ? value : "..." + value[skip..]);
    }

    private static OrderedDictionary<string, string> Of(Model model)
    {
        var (record, options) = (model.Record, model.Estimation);
        IEnumerable<(string Key, string Value)> all =
        [
            .. model.Physics,
            .. Table(
                "record",
                ("dt", record.Dt),
                ("samples", record.Samples),
                ("start", record.Start),
                ("drop_first", record.DropFirst),
                ("drop_last", record.DropLast),
                ("values", OptionTables.Values[(int)record.Values]),
                ("timing", OptionTables.Timings[(int)record.Timing])),
            .. Table(
                "estimation",
                ("refit", OptionTables.Refits[(int)options.Refit]),
                ("likelihood", options.Likelihood),
                ("window", options.Window),
                ("trend", options.Trend),
                ("confidence", options.Confidence),
                ("misfit_tolerance", options.MisfitTolerance),
                ("accept", string.Join(", ", WarningCodes.All.Intersect(options.Accept)))),
        ];
        return new(all.Select(pair => KeyValuePair.Create(pair.Key, pair.Value)));
    }

    private static string Describe(ChannelFilter? filter) => filter switch
    {
        ChannelFilter.Butterworth poles => Invariant($"butterworth({poles.Order}, {poles.Cutoff})"),
        ChannelFilter.Bessel poles => Invariant($"bessel({poles.Order}, {poles.Cutoff})"),
        ChannelFilter.Fir fir =>
            Invariant($"fir([{string.Join(", ", fir.Taps.Select(tap => Invariant($"{tap}")))}], {fir.Step})"),
        _ => "none",
    };

    private static IEnumerable<(string, string)> Table(string name, params (string Key, object Value)[] pairs) =>
        pairs.Select(pair => ($"{name}.{pair.Key}", pair.Value switch
        {
            bool flag => flag ? "true" : "false",
            0.0 => "0",
            var value => string.Create(CultureInfo.InvariantCulture, $"{value}"),
        }));
}
