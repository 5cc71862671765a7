classdef spt_cvx_handle
  % What a drawing command returns. It takes any property or index, so that code which styles a plot runs on.
  methods
    function varargout = subsref(self, ~)
      varargout = repmat({self}, 1, nargout);
    end
    function self = subsasgn(self, ~, ~)
    end
    function self = horzcat(varargin)
      self = spt_cvx_handle();
    end
    function self = vertcat(varargin)
      self = spt_cvx_handle();
    end
    function number = double(~)
      number = 0;
    end
    function delete(~)
    end
  end
end
