namespace OnlineSme.Inference;

/// <summary>One thing that the model may lack.</summary>
/// <param name="What">It and its size, as a phrase: "a delay of 0.02".</param>
/// <param name="Remedy">What to add to the model, as a phrase that begins with a verb.</param>
/// <param name="Shift">How far the parameters would move if it were added, in their own units.</param>
internal sealed record Cause(string What, string Remedy, double[] Shift)
{
    /// <summary>The covariance that makes the errors allow for it.</summary>
    public SmallMatrix Allowance => SmallMatrix.Of(Shift.Length, (a, b) => Shift[a] * Shift[b]);
}

/// <summary>A <c>missing_effect</c> or a <c>truncation</c>, whose harm is yet to be set against the errors.</summary>
/// <param name="Code">Which of the two.</param>
/// <param name="Causes">Those that would explain it, the likeliest first.</param>
internal sealed record Flaw(string Code, IReadOnlyList<Cause> Causes)
{
    /// <summary>Whether the evidence is too weak to block. The errors then allow for the causes, and it only says so.</summary>
    public bool IsHint { get; init; }

    /// <summary>Its warning. A harmless truncation has none, since every ladder is cut somewhere.</summary>
    public EstimateWarning? Warning(ErrorBars errors)
    {
        bool blocking = !IsHint
            && Causes.Any(cause => errors.MostMovedBy(cause.Shift)?.Errors > TestLevels.HarmfulShift + 1e-9);
        string Opening(int i) => Code == WarningCodes.Truncation ? "The model has"
            : i > 0 ? "They are about as well explained by"
            : IsHint ? "The errors have been widened, until more shots decide, because the data hint at" : "The data ask for";
        return Code == WarningCodes.Truncation && !blocking
            ? null
            : new(Code, string.Join(' ', Causes.Select((cause, i) => Sentences(Opening(i), cause, errors))), blocking);
    }

    private static string Sentences(string opening, Cause cause, ErrorBars errors)
    {
        string effect = errors.MostMovedBy(cause.Shift) is var (name, change, size)
            ? $" Putting that right would move {name} by {Numerals.Short(change, 2)}, or {Numerals.Short(size, 2)} errors."
            : "";
        return $"{opening} {cause.What}.{effect} To do so, {cause.Remedy}.";
    }
}
