using OnlineSme.Models;

namespace OnlineSme.Dynamics;

/// <summary>A span of time with no pulse edge inside: some whole bins, part of one, or time that is not recorded.</summary>
/// <param name="From">When it begins.</param>
/// <param name="To">When it ends.</param>
/// <param name="Bin">Its first kept bin, or -1 before the record.</param>
/// <param name="WholeBins">How many whole bins it is, or 0.</param>
/// <param name="Opens">Whether its bin begins with it.</param>
/// <param name="Closes">Whether its bin ends with it.</param>
internal readonly record struct Stretch(double From, double To, int Bin, int WholeBins, bool Opens, bool Closes);

/// <summary>Cuts the time from 0 to the last kept sample at bin and pulse edges, so that no pulse can be missed.</summary>
internal static class TimeGrid
{
    /// <param name="record">The bins. Those that end by t = 0 get no stretch.</param>
    /// <param name="edges">The pulse edges, ascending.</param>
    /// <param name="timing">
    /// For <see cref="RecordTiming.End"/>, a bin's stretch is the one after it, whose start it samples.
    /// </param>
    public static Stretch[] Build(RecordFormat record, double[] edges, RecordTiming timing)
    {
        int shift = record.DropFirst + (timing == RecordTiming.End ? 1 : 0);
        double rounding = 1e-14 * (Math.Abs(record.Start) + (record.Samples * record.Dt));
        var stretches = new List<Stretch>();
        (double now, int edge) = (0, 0);

        void Cover(double to, int bin, bool opens)
        {
            bool whole = opens;
            for (; edge < edges.Length && edges[edge] < to - rounding; edge++)
            {
                if (edges[edge] > now + rounding)
                {
                    stretches.Add(new(now, edges[edge], bin, 0, opens, false));
                    (now, opens, whole) = (edges[edge], false, false);
                }
                else if (stretches is [.., { WholeBins: > 0 }])
                {
                    // An edge on the border of two bins: this empty stretch keeps them out of one run.
                    stretches.Add(new(now, now, -1, 0, false, false));
                }
            }

            if (whole && stretches is [.., { WholeBins: > 0 } run])
            {
                stretches[^1] = run with { To = to, WholeBins = run.WholeBins + 1 };
            }
            else
            {
                stretches.Add(new(now, to, bin, whole ? 1 : 0, opens, bin >= 0));
            }

            now = to;
        }

        for (int bin = 0; bin < record.Kept; bin++)
        {
            double from = record.Start + ((bin + shift) * record.Dt), to = record.Start + ((bin + shift + 1) * record.Dt);
            if (to <= rounding)
            {
                continue;
            }

            if (from > rounding && stretches.Count == 0)
            {
                Cover(from, -1, opens: false);
            }

            // A sample taken before the system starts, or at the end of a bin that lies before it, sees no signal.
            bool blind = timing == RecordTiming.End ? from <= rounding : timing == RecordTiming.Start && from < -rounding;
            Cover(to, blind ? -1 : bin, opens: !blind && from >= -rounding);
        }

        return [.. stretches.Where(stretch => stretch.To > stretch.From)];
    }
}
