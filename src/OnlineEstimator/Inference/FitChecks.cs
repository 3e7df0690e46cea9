namespace OnlineSme.Inference;

/// <summary><c>at_bound</c> and <c>not_identifiable</c>, which read a maximum the same way whichever method found it.</summary>
internal static class FitChecks
{
    public static List<EstimateWarning> Run(ParameterBox box, double[] theta, Sandwich sandwich, long shots)
    {
        List<EstimateWarning> warnings = [];
        List<string> atBound = [];
        string? loose = null;
        for (int a = 0; a < box.Count; a++)
        {
            Parameter parameter = box.Parameters[a];
            if (box.IsAtBound(a, box.ToUnit(a, theta[a])))
            {
                string side = theta[a] <= parameter.Min ? "lower" : "upper";
                atBound.Add($"{parameter.Name} sits on its {side} bound of {Numerals.Short(theta[a], 6)}");
            }

            // No linear error bar means anything once it exceeds the whole box.
            loose = sandwich.VHat[a, a] > shots ? parameter.Name : loose;
        }

        if (atBound.Count > 0)
        {
            const string Advice = "Widen the bounds; or, if that is the true value, make it a definition.";
            warnings.Add(new(WarningCodes.AtBound, $"{Phrases.List(atBound)}, where the error bars do not hold. {Advice}", true));
        }

        if (sandwich.Bread.Nullity > 0 || loose is not null)
        {
            string message = sandwich.Bread.Nullity > 0
                ? $"At this estimate, {Phrases.List(Phrases.NullDirections(box, sandwich.Bread))}. "
                    + "Fix one parameter as a definition, or add a setting or channel that separates them."
                : $"The error of {loose} is wider than its bounds. Take more shots, or fit fewer parameters.";
            warnings.Add(new(WarningCodes.NotIdentifiable, message, Blocking: true));
        }

        return warnings;
    }
}
