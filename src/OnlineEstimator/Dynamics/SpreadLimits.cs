namespace OnlineSme.Dynamics;

/// <summary>Refuses a <c>[spread]</c> that cannot be averaged accurately, before a fit can run into it.</summary>
internal static class SpreadLimits
{
    private const double WorkBudget = 1e9;

    /// <exception cref="ModelException">The message says why, and what to change.</exception>
    public static void Check(Model model, SettingModel[] settings, CancellationToken cancellation)
    {
        foreach (var (s, setting) in settings.Index().Where(each => each.Item.System.Spread is not null))
        {
            string where = model.Settings[s].Length == 0 ? "" : $" in setting '{model.Settings[s]}'";
            CheckDelays(setting, where);
            var mean = new MeanRecord(setting);
            AlignedMatrix record = mean.NewResult();
            double work = 0;
            foreach (double[] theta in Probes(setting.Box).TakeWhile(_ => work < WorkBudget / Math.Sqrt(settings.Length)))
            {
                cancellation.ThrowIfCancellationRequested();
                if (!mean.EvaluateAt(theta, record) && mean.Unresolved is { Count: > 0 } draws)
                {
                    string names = string.Join(" and ", draws.Select(draw => $"'{draw.Name}'"));
                    string point = string.Join(", ", model.Parameters.Zip(theta, (p, x) => $"{p.Name} = {Numerals.Short(x, 3)}"));
                    throw new ModelException(
                        $"The spread of {names} cannot be averaged accurately at {point}{where}: the record changes too fast "
                        + "from one draw to the next. Check the units, lower the bound of the standard deviation, "
                        + "or shorten the record.");
                }

                work += mean.Work;
            }
        }
    }

    // A sample at an instant jumps as a pulse's edge passes it, and no derivative at the nodes would show that.
    private static void CheckDelays(SettingModel setting, string where)
    {
        MonitoredSystem system = setting.System;
        bool Delays(Draw draw) =>
            system.Columns.Any(column => column.Delay is int slot && system.Coefficients.DependsOnDraw(slot, draw.Index));
        if (setting.Record.Timing != RecordTiming.Average && system.Spread!.Draws.FirstOrDefault(Delays) is { } draw)
        {
            throw new ModelException(
                $"The spread of '{draw.Name}' moves a delay{where}, which needs timing = \"average\": "
                + "a sample at an instant jumps when the signal's start passes it.");
        }
    }

    // The hardest corners have a wide spread and little damping, so one parameter at a time is high and the others low.
    private static IEnumerable<double[]> Probes(ParameterBox box) => Enumerable.Range(0, box.Count)
        .Select(high => box.ToTheta([.. box.Parameters.Select((_, a) => a == high ? 0.99 : 0.01)])).Concat(box.Probes());
}
