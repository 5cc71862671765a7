function joined = spt_cvx_join(joined, varargin)
  % MATLAB's a + b + ..., where one of them is a "string". Octave would add the codes of the characters.
  for term = varargin
    if ischar(joined) || ischar(term{1})
      joined = [num2str(joined) num2str(term{1})];
    else
      joined = joined + term{1};
    end
  end
end
