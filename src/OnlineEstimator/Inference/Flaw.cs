namespace OnlineSme.Inference;

/// <summary>One thing that the model may lack.</summary>
/// <param name="What">It and its size, as a phrase: "a delay of 0.02".</param>
/// <param name="Remedy">What to add to the model, as a phrase that begins with a verb.</param>
/// <param name="Shift">How far the parameters would move if it were added, in their own units.</param>
internal sealed record Cause(string What, string Remedy, double[] Shift);

/// <summary>A <c>missing_effect</c> or a <c>truncation</c>, whose harm is yet to be set against the errors.</summary>
/// <param name="Code">Which of the two.</param>
/// <param name="Causes">Those that would explain it, the likeliest first.</param>
internal sealed record Flaw(string Code, IReadOnlyList<Cause> Causes)
{
    /// <summary>The warnings with this one added, if it matters. Any <c>poor_fit</c> learns of its likeliest cause.</summary>
    public IEnumerable<EstimateWarning> AddTo(IEnumerable<EstimateWarning> warnings, ErrorBars errors)
    {
        bool blocking = Causes.Any(cause => errors.MostMovedBy(cause.Shift)?.Errors > TestLevels.HarmfulShift);
        if (Code == WarningCodes.Truncation)
        {
            return blocking ? warnings.Append(new(Code, Sentences("The model has", Causes[0], errors), true)) : warnings;
        }

        string message = string.Join(' ', Causes.Select((cause, i) =>
            Sentences(i == 0 ? "The data ask for" : "They are about as well explained by", cause, errors)));
        return warnings.Select(warning => warning.Code != WarningCodes.PoorFit ? warning
                : warning with { Message = $"{warning.Message} The likeliest suspect is {Causes[0].What}." })
            .Append(new(Code, message, blocking));
    }

    private static string Sentences(string opening, Cause cause, ErrorBars errors)
    {
        string effect = errors.MostMovedBy(cause.Shift) is var (name, change, size)
            ? $" Putting that right would move {name} by {Numerals.Short(change, 2)}, or {Numerals.Short(size, 2)} errors."
            : "";
        return $"{opening} {cause.What}.{effect} To do so, {cause.Remedy}.";
    }
}
