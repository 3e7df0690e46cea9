using OnlineSme.Numerics;
using OxyPlot;

namespace OnlineSme.Reports.Figures;

/// <summary>Which settings share a figure's panels, and in which colours. The dashboard's overlay.js does the same.</summary>
internal sealed class Overlay
{
    // Okabe and Ito's, with a darker yellow. They stay apart under each common colour blindness.
    private static readonly OxyColor[] Distinct = Colours("#0072b2 #d55e00 #009e73 #222222 #e6b000 #56b4e9");

    // More settings are usually a sweep. These grow steadily lighter, which shows their order without relying on hue.
    private static readonly OxyColor[] Ramp =
        Colours("#0d0887 #370499 #5801a4 #7701a8 #9410a2 #ac2694 #c23c81 #d5536f #e56a5d #f1834c #fa9c3c #feba2c");

    private readonly OrderedDictionary<string, OxyColor> _colours = [];

    /// <param name="settings">All the model's, so that a few keep their colours whichever have shots.</param>
    /// <param name="traces">In the order of the settings.</param>
    public Overlay(IReadOnlyList<string> settings, IReadOnlyList<MeanTrace> traces)
    {
        List<string> shown = [.. traces.Select(trace => trace.Setting).Distinct()];
        if (shown.Count > Ramp.Length)
        {
            string? worst = WorstFit(traces);
            Omission = $"Of {Numerals.Count(shown.Count)} settings, {Ramp.Length} are shown, evenly spread"
                + (worst is null ? "." : $", with the one that fits worst: {worst}.");
            shown = Spread(shown, worst);
        }

        List<string> order = settings.Count <= Distinct.Length ? [.. settings] : shown;
        foreach (string setting in shown)
        {
            int place = order.IndexOf(setting);
            _colours[setting] =
                order.Count <= Distinct.Length ? Distinct[place] : Ramp[Stretch(place, order.Count, Ramp.Length)];
        }
    }

    /// <summary>Says that settings were left out, if any were.</summary>
    public string? Omission { get; }

    /// <summary>With one setting, colour is free to tell the mean from the fit.</summary>
    public bool IsSingle => _colours.Count == 1;

    /// <summary>Whether there are too many settings for each to have a band and many arrows.</summary>
    public bool IsCrowded => _colours.Count > Distinct.Length;

    public (string Label, OxyColor Colour)[] Key => [.. _colours.Select(entry => (entry.Key, entry.Value))];

    public bool Shows(MeanTrace trace) => _colours.ContainsKey(trace.Setting);

    public OxyColor MeanColour(MeanTrace trace) => IsSingle ? Panel.Blue : _colours[trace.Setting];

    public OxyColor FitColour(MeanTrace trace) => IsSingle ? Panel.Orange : _colours[trace.Setting];

    /// <summary>The setting with the largest mean square of residuals, or null if there are none, as in a plan.</summary>
    private static string? WorstFit(IReadOnlyList<MeanTrace> traces) => traces
        .GroupBy(trace => trace.Setting)
        .Select(setting => (setting.Key, Misfit: setting.SelectMany(Squares).DefaultIfEmpty().Average()))
        .Where(setting => setting.Misfit > 0)
        .OrderByDescending(setting => setting.Misfit)
        .Select(setting => setting.Key)
        .FirstOrDefault();

    private static IEnumerable<double> Squares(MeanTrace trace) =>
        trace.Mean.Select((mean, j) => Math.Pow((mean - trace.Fit[j]) / trace.StandardError[j], 2)).Where(double.IsFinite);

    // The worst takes the place of its nearest neighbour, so that leaving settings out hides no misfit.
    private static List<string> Spread(List<string> settings, string? worst)
    {
        int[] places = [.. Ramp.Select((_, k) => Stretch(k, Ramp.Length, settings.Count))];
        if (worst is not null)
        {
            int wanted = settings.IndexOf(worst);
            places[places.Index().MinBy(place => Math.Abs(place.Item - wanted)).Index] = wanted;
        }

        return [.. places.Select(place => settings[place])];
    }

    /// <summary>Maps an index from one count of things to another, the first to the first and the last to the last.</summary>
    private static int Stretch(int index, int from, int to) => (int)((index * (to - 1.0) / (from - 1)) + 0.5);

    private static OxyColor[] Colours(string list) => [.. list.Split(' ').Select(OxyColor.Parse)];
}
