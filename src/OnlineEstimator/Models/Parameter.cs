namespace OnlineSme.Models;

/// <summary>One unknown of the model, with the bounds that form its side of the box.</summary>
/// <param name="Name">Its name in expressions.</param>
/// <param name="Min">The lower bound.</param>
/// <param name="Max">The upper bound.</param>
/// <param name="Guess">A value within the bounds; it weights columns whose gain is fitted.</param>
/// <param name="Unit">A label for display; may be empty.</param>
/// <param name="Periodic">Whether the two bounds are the same point, as for a phase.</param>
public sealed record Parameter(string Name, double Min, double Max, double Guess, string Unit, bool Periodic);
