using OnlineSme.V1;

namespace OnlineSme.Monitoring;

/// <summary>Turns mean traces into messages of a bounded size.</summary>
internal static class TraceMessages
{
    /// <summary>Points over all traces that make about 3 MB.</summary>
    private const int UsualPoints = 96_000;

    /// <summary>Those that fit the largest message.</summary>
    private const int MostPoints = 1_500_000;

    public static IEnumerable<Trace> ToMessages(IReadOnlyList<MeanTrace> traces, int maxPoints)
    {
        var share = Math.Max(1, (maxPoints == 0 ? UsualPoints : MostPoints) / Math.Max(1, traces.Count));
        return traces.Select(trace => ToMessage(trace, maxPoints == 0 ? share : Math.Min(maxPoints, share)));
    }

    public static IEnumerable<V1.SweepTrace> ToMessages(Models.Model model, IReadOnlyList<SweepTrace> sweeps, int maxPoints)
    {
        // A point takes a number for each control, besides the four of a trace.
        var share = (maxPoints == 0 ? UsualPoints : MostPoints) * 4 / (4 + model.Controls.Count) / Math.Max(1, sweeps.Count);
        var most = Math.Max(1, maxPoints == 0 ? share : Math.Min(maxPoints, share));
        return sweeps.Select(sweep =>
        {
            IEnumerable<T> Thin<T>(T[] values) => values.Length <= most
                ? values
                : Enumerable.Range(0, most).Select(i => values[(int)((long)i * values.Length / most)]);
            return new V1.SweepTrace
            {
                Setting = sweep.Setting,
                Column = sweep.Column,
                Controls =
                {
                    model.Controls.Zip(
                        sweep.Controls,
                        (control, values) => new ControlValues { Name = control.Name, Values = { Thin(values) } }),
                },
                Shots = { Thin(sweep.Shots) },
                Mean = { Thin(sweep.Mean) },
                Fit = { Thin(sweep.Fit) },
                StandardError = { Thin(sweep.StandardError) },
            };
        });
    }

    private static Trace ToMessage(MeanTrace trace, int points)
    {
        var width = Math.Max(1, (trace.Times.Length + points - 1) / points);
        var message = new Trace
        {
            Setting = trace.Setting,
            Column = trace.Column,
            Shots = trace.Shots,
            Times = { trace.Times.Chunk(width).Select(Enumerable.Average) },
            Mean = { trace.Mean.Chunk(width).Select(Enumerable.Average) },
            Fit = { trace.Fit.Chunk(width).Select(Enumerable.Average) },

            // As if neighbouring bins were independent, which is good enough for a plot.
            StandardError = { trace.StandardError.Chunk(width).Select(bins => Math.Sqrt(bins.Sum(e => e * e)) / bins.Length) },
        };
        if (trace.Carrier is { } carrier)
        {
            message.Carrier = carrier;
        }

        return message;
    }
}
