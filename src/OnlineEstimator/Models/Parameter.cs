namespace OnlineSme.Models;

/// <summary>One unknown of the model, with the bounds that form its side of the box.</summary>
/// <param name="Name">Its name in expressions.</param>
/// <param name="Min">The lower bound.</param>
/// <param name="Max">The upper bound.</param>
/// <param name="Guess">A value within the bounds; it weights columns whose gain is fitted.</param>
/// <param name="Unit">A label for display; may be empty.</param>
/// <param name="Periodic">Whether the two bounds are the same point, as for a phase.</param>
public sealed record Parameter(string Name, double Min, double Max, double Guess, string Unit, bool Periodic)
{
    /// <summary>An earlier, independent measurement of it, if there is one.</summary>
    public Prior? Prior { get; init; }

    /// <summary>Whether it is fitted only for the others' sake, so that its drift or ambiguity alone blocks nothing.</summary>
    public bool Nuisance { get; init; }
}

/// <summary>A measurement with a normal error, in its parameter's unit.</summary>
/// <param name="Value">What it found.</param>
/// <param name="Error">Its standard error.</param>
public sealed record Prior(double Value, double Error);

/// <summary>An entry of <c>[derived]</c>: a function of the parameters that is reported with its errors.</summary>
/// <param name="Name">Its name in results.</param>
/// <param name="Unit">A label for display; may be empty.</param>
public sealed record DerivedQuantity(string Name, string Unit);
