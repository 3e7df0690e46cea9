using OnlineSme.Contrast;
using OnlineSme.Dynamics;

namespace OnlineSme.Diagnostics;

/// <summary>
/// <c>noise_scale</c> and <c>coloured_noise</c>. A wrong gain fits the mean record well; only the noise shows it.
/// </summary>
internal static class NoiseWarnings
{
    // No fitted gain explains rows that differ by rounding alone.
    private const double Silent = 1e-16;

    public static EstimateWarning? Scale(ContrastFit fit, NoiseLevels noise)
    {
        SettingModel setting = fit.Tables.Settings[fit.Statistics.Active[0]];
        int[] off = [.. Enumerable.Range(0, noise.Columns.Length).Where(k => noise.Amplitudes[k] != 1 || noise.Columns[k].IsOff)];
        if (off.Length == 0)
        {
            return Array.FindIndex(noise.Columns, each => each.HidesFilter) is int blind and >= 0
                ? new(
                    WarningCodes.NoiseScale,
                    $"calibrate takes the gain of '{fit.Tables.Model.Columns[blind]}' from its noise, but that is filtered, "
                    + "and the rows are too few to find its level below the cutoff. "
                    + "Declare the filter, or send ten rows or more.",
                    Blocking: true)
                : null;
        }

        int[] unexplained = [.. off.Where(k => !setting.GainIsFitted(k) || noise.Columns[k].Ratio < Silent)];
        int worst = (unexplained.Length > 0 ? unexplained : off).MaxBy(k => Math.Abs(Math.Log(noise.Columns[k].Level)));
        ColumnNoise column = noise.Columns[worst];

        // A wild fit distorts the model's variance, but not its white part. Advice must rest on the figure that is shown.
        double amplitude = Math.Sqrt(column.Level), white = Math.Sqrt(column.WhiteRatio);
        bool byWhite = KnownFactor(fit, column, worst, amplitude) is null && KnownFactor(fit, column, worst, white) is not null;
        amplitude = byWhite ? white : amplitude;
        string seen = $"The noise of '{fit.Tables.Model.Columns[worst]}' is {Numerals.Short(amplitude)} times the model's"
            + (byWhite ? " from sample to sample" : column.IsAtSignal ? " at the signal's frequencies" : "")
            + (off.Length > 1 ? Invariant($" ({off.Length} columns are off). ") : ". ");
        const string Fitted =
            "Its gain is fitted to the signal, so the efficiency, or the signal's strength, is not the model's. "
            + "The contrast's errors follow the measured noise; the likelihood needs these set right.";
        return unexplained.Length > 0
            ? new(WarningCodes.NoiseScale, seen + LikelyCause(fit, column, worst, amplitude), Blocking: true)
            : new(WarningCodes.NoiseScale, seen + Fitted, Blocking: false);
    }

    public static EstimateWarning? Colour(ContrastFit fit, NoiseLevels noise)
    {
        string? seen = noise.Columns.Select((column, k) => column.Colour is var (lag, measured, expected)
            ? Invariant($"At lag {lag}, the noise of '{fit.Tables.Model.Columns[k]}' has a correlation of ")
                + Invariant($"{measured:0.00;-0.00;0}, where the model gives {expected:0.00;-0.00;0}. ")
                + "If a filter or a slow amplifier is the cause, set the channel's filter or response_time."
            : null).FirstOrDefault(text => text is not null);
        seen ??= noise.SlowNoise
            ? $"Slow noise makes the scores' variance {Numerals.Short(noise.ScoreExcess)} times what the model gives. "
                + "Look for an offset or a gain that changes from shot to shot, or for pick-up."
            : null;
        const string Effect = " The contrast's errors allow for it; the likelihood's do not.";
        return seen is null ? null : new(WarningCodes.ColouredNoise, seen + Effect, Blocking: false);
    }

    private static string Gain(double amplitude) => $"multiply the channel's gain by {Numerals.Short(amplitude)}";

    private static string LikelyCause(ContrastFit fit, ColumnNoise noise, int column, double amplitude) =>
        KnownFactor(fit, noise, column, amplitude) ?? amplitude switch
        {
            _ when noise.Ratio < Silent => "Check that these are measured shots, and not one buffer sent again and again.",
            _ when noise.IsAtSignal =>
                "It is coloured too: declare the channel's filter, or remove the pick-up. "
                + $"If the level is then still off, {Gain(amplitude)}.",
            < 0.6 => $"If each row is the mean of about {Numerals.Short(Averages(fit) / (amplitude * amplitude))} shots, "
                + $"give that as its averages. If not, {Gain(amplitude)}.",
            _ => $"Check dt and values under [record]; if they are right, {Gain(amplitude)}, "
                + "fit the gain, or set calibrate = true.",
        };

    private static double Averages(ContrastFit fit) => (double)fit.Statistics.Shots / fit.Statistics.Rows;

    // The usual mistake whose factor the amplitude matches, if any.
    private static string? KnownFactor(ContrastFit fit, ColumnNoise noise, int column, double amplitude)
    {
        Model model = fit.Tables.Model;
        double dt = model.Record.Dt, tolerance = 0.06 + (3 / Math.Sqrt(2 * noise.Dof));
        bool Near(double factor) => Math.Abs(Math.Log(factor)) is var size and > 0.05
            && Math.Abs(Math.Log(amplitude / factor)) < Math.Min(tolerance, size / 4);
        bool increments = model.Record.Values == RecordValues.Increments;
        bool heterodyne = model.Converters[column].Path.Heterodyne;
        return amplitude switch
        {
            _ when increments && Near(1 / dt) =>
                $"That fits samples that are dY / dt: if so, set values = \"current\" under [record]. If not, {Gain(amplitude)}.",
            _ when !increments && Near(dt) =>
                $"That fits samples that are dY itself: if so, set values = \"increments\" under [record]. "
                + $"If not, {Gain(amplitude)}.",
            _ when Averages(fit) > 1 && Near(Math.Sqrt(Averages(fit))) =>
                "That is the noise of single shots: check the number of averages given for each row.",
            _ when noise.IsAtSignal => null,
            _ when Near(Math.Sqrt(2)) =>
                $"That is sqrt(2){(heterodyne ? ", the factor in QuTiP's heterodyne records" : "")}: "
                + "multiply the channel's gain by sqrt(2).",
            _ when Near(Math.Sqrt(0.5)) => "That is 1 / sqrt(2): divide the channel's gain by sqrt(2).",
            _ => null,
        };
    }
}
