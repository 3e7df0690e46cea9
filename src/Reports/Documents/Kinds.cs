using OnlineSme.Models;

namespace OnlineSme.Reports.Documents;

/// <summary>The word that sets a quantity apart from an ordinary parameter in a table. That has none.</summary>
internal static class Kinds
{
    public static string Of(bool derived, bool nuisance) => derived ? "derived" : nuisance ? "nuisance" : "";

    /// <param name="model">The model.</param>
    /// <param name="q">Counts its parameters, and then its derived quantities.</param>
    public static string Of(Model model, int q) => Of(q >= model.Parameters.Count, !model.Quantities.Wanted.Contains(q));
}
