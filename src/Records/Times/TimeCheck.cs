namespace OnlineSme.Records.Times;

/// <summary>How a file presents some times.</summary>
/// <param name="Subject">Such as <c>the first row</c>.</param>
/// <param name="Place">Where the time with an index is, such as <c>line 12</c>.</param>
internal sealed record TimeLabel(string Subject, Func<long, string> Place)
{
    /// <summary>Whether the file calls them times.</summary>
    public bool IsNamed { get; init; }

    public string? Unit { get; init; }

    /// <summary>The step that mere indices would have: more than 1 if only every so many are taken.</summary>
    public long IndexStep { get; init; } = 1;
}

/// <summary>Holds a file's times against the model's dt, by the same rules for every format.</summary>
/// <param name="shape">What the model expects.</param>
/// <param name="overruled">Whether <c>--axes</c> was given, which turns a refusal into a note.</param>
/// <param name="notes">Takes the notes.</param>
internal sealed class TimeCheck(RecordShape shape, bool overruled, List<string> notes)
{
    // Times are rounded when printed, which blurs the step of a short record most.
    private double Tolerance => 0.002 + (0.2 / Math.Max(20, shape.Samples));

    /// <summary>Whether a step is the model's, in its unit or one a power of 1,000 away, as ns is from us.</summary>
    public bool Agrees(double step) =>
        shape.Dt is { } dt && Math.Abs((step / dt / Math.Pow(1000, Math.Round(Math.Log10(step / dt) / 3))) - 1) <= Tolerance;

    /// <summary>Checks the times of one shot, or of several in a row.</summary>
    public void Check(ArrayLine times, TimeLabel label)
    {
        if (times.Count < 2)
        {
            return;
        }

        var step = shape.Samples == 2 && times[1] > times[0] ? times[1] - times[0] : times.EvenStep(shape.Samples);
        if (step is null)
        {
            RefuseUneven(times, label);
        }
        else
        {
            Check(step.Value, label);
        }
    }

    public void Check(double step, TimeLabel label)
    {
        var unit = TimeNames.Seconds(label.Unit);
        var mayBeIndex = step == label.IndexStep && unit is null;
        if (shape.Dt is not { } dt || (mayBeIndex && !label.IsNamed))
        {
            return;
        }

        if (Agrees(step))
        {
            // Units are only labels to a model, so this is no ground to refuse.
            if (step * unit / (dt * TimeNames.Seconds(shape.TimeUnit)) is < 0.5 or > 2)
            {
                notes.Add($"{Wording.Capital(label.Subject)} steps by {Wording.Number(step)} {label.Unit}, but the model's dt is "
                    + $"{Wording.Number(dt)} {shape.TimeUnit}. The model's is used; check the units.");
            }

            return;
        }

        var message = $"{label.Subject} steps by {Wording.Number(step)}, but the model's dt is {Wording.Number(dt)}.";
        notes.Add(overruled || mayBeIndex
            ? $"{Wording.Capital(message)} The model's is used."
            : throw new InvalidDataException(
                $"{message} Correct dt; or, if only the unit differs, give --axes to read it anyway."));
    }

    public void RefuseUneven(ArrayLine times, TimeLabel label)
    {
        var fault = times.FirstFault(shape.Samples);
        var message = $"{label.Subject} {(label.IsNamed ? "is named as" : "looks like")} times, but its steps are not even"
            + (fault is null ? "." : $": at {label.Place(fault.Index)}, {fault.Cause}.");
        notes.Add(overruled
            ? $"{Wording.Capital(message)} The model's dt is used."
            : throw new InvalidDataException($"{message} Correct or remove the times; or give --axes to read it anyway."));
    }
}
