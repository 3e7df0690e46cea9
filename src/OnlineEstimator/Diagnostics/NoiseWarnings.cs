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
            return null;
        }

        int[] unexplained = [.. off.Where(k => !setting.GainIsFitted(k) || noise.Columns[k].Ratio < Silent)];
        int worst = (unexplained.Length > 0 ? unexplained : off).MaxBy(k => Math.Abs(Math.Log(noise.Columns[k].Ratio)));
        string times = Numerals.Short(Math.Sqrt(noise.Columns[worst].Ratio));
        string seen = $"The noise of '{fit.Tables.Model.Columns[worst]}' is {times} times the model's"
            + (off.Length > 1 ? Invariant($" ({off.Length} columns are off). ") : ". ");
        const string Fitted =
            "Its gain is fitted to the signal, so the efficiency, or the signal's strength, is not the model's. "
            + "The contrast's errors follow the measured noise; the likelihood needs these set right.";
        return unexplained.Length > 0
            ? new(WarningCodes.NoiseScale, seen + LikelyCause(fit, noise.Columns[worst], worst), Blocking: true)
            : new(WarningCodes.NoiseScale, seen + Fitted, Blocking: false);
    }

    public static EstimateWarning? Colour(ContrastFit fit, NoiseLevels noise)
    {
        string? seen = noise.Columns.Select((column, k) => column.Colour is var (lag, measured, expected)
            ? Invariant($"At lag {lag}, the noise of '{fit.Tables.Model.Columns[k]}' has a correlation of ")
                + Invariant($"{measured:0.00;-0.00;0}, where the model gives {expected:0.00;-0.00;0}. ")
                + "If a filter or a slow amplifier is the cause, set the channel's response_time, or use wider bins."
            : null).FirstOrDefault(text => text is not null);
        seen ??= noise.SlowNoise
            ? $"Slow noise makes the scores' variance {Numerals.Short(noise.ScoreExcess)} times what the model gives. "
                + "Look for an offset or a gain that changes from shot to shot, or for pick-up."
            : null;
        const string Effect = " The contrast's errors allow for it; the likelihood's do not.";
        return seen is null ? null : new(WarningCodes.ColouredNoise, seen + Effect, Blocking: false);
    }

    private static string LikelyCause(ContrastFit fit, ColumnNoise noise, int column)
    {
        Model model = fit.Tables.Model;
        double amplitude = Math.Sqrt(noise.Ratio), dt = model.Record.Dt;
        double tolerance = 0.06 + (3 / Math.Sqrt(2 * noise.Dof)), averages = (double)fit.Statistics.Shots / fit.Statistics.Rows;
        double white = Math.Sqrt(noise.WhiteRatio);
        bool Near(double factor) => Math.Abs(Math.Log(factor)) > 0.05
            && Math.Min(Math.Abs(Math.Log(amplitude / factor)), Math.Abs(Math.Log(white / factor))) < tolerance;
        bool increments = model.Record.Values == RecordValues.Increments;
        bool heterodyne = model.Columns[column] is [.., '.', 'I' or 'Q'];
        string gain = $"multiply the channel's gain by {Numerals.Short(amplitude)}";
        return amplitude switch
        {
            _ when increments && Near(1 / dt) =>
                $"That fits samples that are dY / dt: if so, set values = \"current\" under [record]. If not, {gain}.",
            _ when !increments && Near(dt) =>
                $"That fits samples that are dY itself: if so, set values = \"increments\" under [record]. If not, {gain}.",
            _ when averages > 1 && Near(Math.Sqrt(averages)) =>
                "That is the noise of single shots: check the number of averages given for each row.",
            _ when Near(Math.Sqrt(2)) =>
                $"That is sqrt(2){(heterodyne ? ", the factor in QuTiP's heterodyne records" : "")}: "
                + "multiply the channel's gain by sqrt(2).",
            _ when Near(Math.Sqrt(0.5)) => "That is 1 / sqrt(2): divide the channel's gain by sqrt(2).",
            _ when noise.Ratio < Silent => "Check that these are measured shots, and not one buffer sent again and again.",
            < 0.6 => $"If each row is the mean of about {Numerals.Short(averages / noise.Ratio)} shots, "
                + $"give that as its averages. If not, {gain}.",
            _ => $"Check dt and values under [record]; if they are right, {gain}, or fit the gain.",
        };
    }
}
